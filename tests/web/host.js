// The stand-in for Excel, 3 of 3: what Excel for Windows gives the real office.js, window.external.
// It is inferred from office.js and Microsoft's reference, and was never compared with Excel.

const safe = (items) => ({ toArray: () => items });
const handlers = new Map();
const results = new Map();
const kept = [];
let started;
const ready = new Promise((resolve) => {
  started = resolve;
});
// Excel on the web fetches this from its own origin, so it needs the host's CORS header.
const metadata = window
  .fetchAsExcel(new URL("functions.json", location.href).href)
  .then((text) => JSON.parse(text));

function message(category, type, content, target = "") {
  const event = OSF.DDA.EventDispId.dispidRichApiMessageEvent;
  const entry = [category, type, target, JSON.stringify(content)];
  handlers.get(event)(event, safe([entry]));
}

function changed(changeType) {
  const book = OfficeExtension.Constants.eventWorkbookId;
  ready.then(() => message(65536, 10, { changeType, address: "A1" }, book));
}

const excel = {
  paneShown: 0,
  completed: 0,

  clear() {
    // Some versions of Excel send a blank cell as 0, and others as null.
    Object.assign(excel, { sheets: [new Sheet("Sheet1")], blank: 0, uses1904: false, opened: [] });
    // `mostCells` is what one call may read: 10,000 on the web. `sent` has each call's count.
    Object.assign(excel, {
      names: {},
      sent: [],
      mostCells: Infinity,
      showsBusy: true,
    });
    Object.assign(excel, { hangs: false, hardened: false, selected: [excel.area("A1")] });
  },

  /** A file, as names and each sheet's [row, column, constant or formula, size of its array]. */
  open(names, sheets) {
    Object.assign(excel, { names, sheets: Object.keys(sheets).map((name) => new Sheet(name)) });
    for (const sheet of excel.sheets) {
      for (const [row, column, value, size] of sheets[sheet.name]) {
        // A saved name with this prefix is bound to the add-in. A bare one stays unknown.
        const bound = (_, text, prefix, name) => text ?? `${prefix ? "" : "_xludf."}${name}`;
        const formula = size && value.replace(/("[^"]*")|\b(_xldudf_)?([A-Z]+_[A-Z_]+\()/g, bound);
        if (formula) sheet.calculate(sheet.put(row, column, { formula, size }));
        else sheet.put(row, column, { value });
      }
    }
    excel.selected = [excel.sheets[0].area("A1")];
  },

  /** Every sheet's values, once all is worked out, as [row, column, value]. */
  async everything() {
    for (const sheet of excel.sheets) await sheet.area("A:XFD").settle();
    const listed = (sheet) => [...sheet.cells.values()].map((c) => [c.row, c.column, c.value]);
    return Object.fromEntries(excel.sheets.map((sheet) => [sheet.name, listed(sheet)]));
  },

  /** Recalculates all that depends on an area, however indirectly. */
  changed(area) {
    const left = new Set(excel.sheets.flatMap((sheet) => [...sheet.formulas.values()]));
    const areas = [area];
    for (const { sheet, ...moved } of areas) {
      for (const cell of left) {
        if (!cell.reads.some((read) => read.meets({ sheet, ...moved }))) continue;
        left.delete(cell);
        cell.reach.sheet.calculate(cell);
        areas.push(cell.reach);
      }
    }
  },

  sheet(name) {
    const found = excel.sheets.find((sheet) => sheet.name === name);
    if (!found) throw new Error("The requested resource doesn't exist.");
    return found;
  },

  area(address) {
    const at = address.lastIndexOf("!");
    return excel.sheet(at < 0 ? "Sheet1" : address.slice(0, at)).area(address.slice(at + 1));
  },

  type(address, rows) {
    new Range(excel.area(address)).put(rows);
    changed("RangeEdited");
  },

  /** The values, once they are worked out. A formula's cell stands for all that it spills. */
  async values(address) {
    const area = excel.area(address);
    await area.settle();
    if (!address.includes(":")) [area.height, area.width] = area.filled[0]?.size ?? [1, 1];
    return area.map((cell) => cell?.value ?? null);
  },

  select(...areas) {
    excel.selected = areas.map((area) => (area instanceof Area ? area : excel.area(area)));
    const event = OSF.DDA.EventDispId.dispidDocumentSelectionChangedEvent;
    handlers.get(event)?.(event, safe([]));
  },

  /** Below all the cells. Excel then drops the calls under way, and makes them again. */
  insertRow(name) {
    const sheet = excel.sheet(name);
    for (const cell of sheet.formulas.values()) if (cell.value === BUSY) sheet.calculate(cell);
    changed("RowInserted");
  },

  /** The user selects part of a formula. npm's office.js is too old to pass this flag on. */
  async preview(name, args) {
    const [[value]] = await CustomFunctions._association.mappings[name](...args, {
      isInValuePreview: true,
    });
    return value.message ?? value;
  },

  /** A click on the tab, by the manifest's FunctionName. */
  press(name) {
    Office.actions._association.mappings[name.toUpperCase()]({
      completed: () => excel.completed++,
    });
  },

  invokeAll: (calls) => Promise.all(calls.map((call) => excel.invoke(...call))),

  /** As the metadata ask: each argument a matrix, an omitted one null, and errors let in. */
  async invoke(name, given, { address, signal } = {}) {
    const { functions, allowErrorForDataTypeAny } = await metadata;
    const declared = functions.find((each) => each.name === name);
    if (!declared) return [[{ error: "#NAME?" }]];
    await ready;
    const { options, parameters } = declared;
    const sent = (cell) => (cell?.error ? { type: "CustomFunctionError", code: cell.error } : cell);
    const args = parameters.map((_, i) => given[i]?.rows?.map((row) => row.map(sent)) ?? null);
    excel.sent.push([name, given.reduce((n, { rows }) => n + (rows?.flat().length ?? 0), 0)]);
    if (excel.sent.at(-1)[1] > excel.mostCells) return [[{ error: "#CALC!" }]];
    const flags = (options.cancelable ? 1 : 0) | (allowErrorForDataTypeAny ? 4 : 0);
    const addresses = parameters.map((_, i) => given[i]?.address ?? "");
    const invocationId = results.size + 1;
    const { promise, resolve } = Promise.withResolvers();
    results.set(invocationId, resolve);
    message(1, 1000, [
      invocationId,
      declared.id,
      args,
      options.requiresAddress ? address : null,
      flags,
      options.requiresParameterAddresses ? addresses : null,
    ]);
    signal?.addEventListener("abort", () => message(1, 1001, { invocationId }));
    const rows = await promise;
    const shown = (cell) => (cell?.code ? { error: cell.code, cause: cell.message } : cell);
    return Array.isArray(rows) ? rows.map((row) => row.map(shown)) : [[{ error: "#VALUE!" }]];
  },
};
excel.clear();
window.excel = excel;

// The object model, under the names by which office.js asks for it.

/** Records whatever is set on it, or on its parts. */
function looks(area, prefix = "") {
  return new Proxy(
    {},
    {
      get: (_, part) => (/^(Font|Fill)$/.test(part) ? looks(area, `${part}.`) : undefined),
      set: (_, name, value) => area.sheet.looks.push([area.local, prefix + name, value]),
    },
  );
}

class Range {
  constructor(area) {
    this.area = area;
    this._ReferenceId = String(kept.push(this) - 1);
  }
  get Address() {
    return this.area.address;
  }
  get RowIndex() {
    return this.area.top;
  }
  get ColumnIndex() {
    return this.area.left;
  }
  get RowCount() {
    return this.area.height;
  }
  get ColumnCount() {
    return this.area.width;
  }
  get Worksheet() {
    return worksheet(this.area.sheet);
  }
  get Format() {
    return looks(this.area);
  }
  get DataValidation() {
    return looks(this.area);
  }
  get Values() {
    return this.area.map((cell) => cell?.value.error ?? cell?.value ?? "");
  }
  set Values(rows) {
    this.put(rows);
  }
  get Formulas() {
    return this.area.map((c) => (!c || c.parent ? "" : (c.formula ?? c.value)));
  }
  set Formulas(rows) {
    this.put(rows);
  }
  get ValueTypes() {
    const names = { number: "Double", string: "String", boolean: "Boolean", object: "Error" };
    return this.area.map((cell) => (cell ? names[typeof cell.value] : "Empty"));
  }
  set NumberFormat([[code]]) {
    if (this.area.height > 1e6 || this.area.width > 16e3) throw new Error("It is unbounded.");
    looks(this.area).NumberFormat = code;
  }
  put(rows) {
    const { sheet, top, left } = this.area;
    grid(rows.length, rows[0].length, (i, j) => sheet.type(top + i, left + j, rows[i][j]));
    excel.changed(new Area(sheet, top, left, rows.length, rows[0].length));
  }
  part(top, left, height, width) {
    return new Range(new Area(this.area.sheet, top, left, height, width));
  }
  GetCell(i, j) {
    return this.part(this.area.top + i, this.area.left + j, 1, 1);
  }
  GetRow(i) {
    return this.part(this.area.top + i, this.area.left, 1, this.area.width);
  }
  GetBoundingRect(below) {
    return this.GetResizedRange(below.RowIndex - this.RowIndex, 0);
  }
  GetResizedRange(down, across) {
    const { top, left, height, width } = this.area;
    return this.part(top, left, height + down, width + across);
  }
  GetIntersection(address) {
    const { top, left, height, width, sheet } = this.area;
    const other = sheet.area(address); // ours always starts at A1
    return this.part(
      top,
      left,
      Math.min(height, other.height - top),
      Math.min(width, other.width - left),
    );
  }
  GetSpillParentOrNullObject() {
    const parent = this.area.filled[0]?.parent;
    return parent ? this.part(parent.row, parent.column, 1, 1) : null;
  }
  GetSpillingToRangeOrNullObject() {
    const size = this.area.filled[0]?.size;
    return size ? this.part(this.area.top, this.area.left, ...size) : null;
  }
  GetSurroundingRegion() {
    const { top, left, height, width, sheet } = this.area;
    const near = new Area(sheet, top - 1, left - 1, height + 2, width + 2).filled;
    const grown = new Range(near.length ? this.area.around(near) : this.area);
    return grown.Address === this.Address ? grown : grown.GetSurroundingRegion();
  }
  Calculate() {
    for (const cell of this.area.filled) if (cell.formula) this.area.sheet.calculate(cell);
  }
  Select() {
    excel.select(this.area);
  }
}

function worksheet(sheet) {
  const everything = sheet.area("A:XFD");
  return {
    Id: sheet.name,
    Name: sheet.name,
    GetRange: (address) => new Range(sheet.area(address)),
    GetRangeByIndexes: (...numbers) => new Range(new Area(sheet, ...numbers)),
    GetUsedRange: () =>
      new Range(sheet.cells.size ? everything.around(everything.filled) : sheet.area("A1")),
    Activate() {},
    Delete: () => excel.sheets.splice(excel.sheets.indexOf(sheet), 1),
    FreezePanes: {
      FreezeAt: (range) => sheet.looks.push([range.area.local, "Frozen", true]),
      FreezeRows: (count) => sheet.looks.push([`1:${count}`, "Frozen", true]),
    },
  };
}

const workbook = {
  Name: "Book1",
  Worksheets: {
    get _Items() {
      return excel.sheets.map(worksheet);
    },
    GetItem: (name) => worksheet(excel.sheet(name)),
    Add: (name) => worksheet(excel.sheets[excel.sheets.push(new Sheet(name)) - 1]),
  },
  Names: {
    GetItemOrNullObject: (name) => (name in excel.names ? {} : null),
    Add: (name, formula) => Object.assign(excel.names, { [name]: formula }),
  },
  Application: {
    Calculate() {
      for (const sheet of excel.sheets) new Range(sheet.area("A:XFD")).Calculate();
    },
    CreateWorkbook: (content) => ({
      Open() {
        if (excel.hardened) throw new Error("A policy forbids it.");
        excel.opened.push(content);
      },
    }),
  },
  Functions: {
    Date: (year, month, day) => ({
      Value: Date.UTC(year, month - 1, day) / 864e5 + 25569 - (excel.uses1904 ? 1462 : 0),
    }),
  },
  GetActiveCell: () => new Range(excel.selected[0]).GetCell(0, 0),
  GetSelectedRanges: () => ({
    _ReferenceId: "",
    Areas: { _Items: excel.selected.map((area) => new Range(area)) },
  }),
};

const SERVICES = {
  _SetOsfControlContainerReadyForCustomFunctions: () => started(),
  SetInvocationArrayResults(entries) {
    for (const [id, , value] of entries) results.get(id)(value);
  },
  SetAppRuntimeState: () => excel.paneShown++,
};

/** One batch of office.js: paths that name objects, and actions on them. */
function process({ Actions, ObjectPaths }) {
  const objects = new Map();
  const argumentsOf = ({ ArgumentInfo: info }) =>
    (info?.Arguments ?? []).map((value, i) => {
      const id = info.ReferencedObjectPathIds?.[i];
      return id ? resolve(id) : value;
    });
  function resolve(id) {
    if (!objects.has(id)) objects.set(id, follow(ObjectPaths[id]));
    return objects.get(id);
  }
  function follow(path) {
    const { ObjectPathType: type, Name: name } = path;
    if (type === 1) return workbook;
    if (type === 2) return SERVICES;
    if (type === 6) return kept[name];
    const parent = type === 7 ? null : resolve(path.ParentObjectPathId);
    if (parent === null || parent === SERVICES) return parent;
    if (type !== 5 && !(name in parent) && type !== 4) throw new TypeError(`No ${name}`);
    return type === 4 ? parent[name] : parent[type === 5 ? "GetItem" : name](...argumentsOf(path));
  }
  function describe(object, select = []) {
    if (object === null) return null;
    const names = ["Id", "_ReferenceId", ...select.map((n) => n[0].toUpperCase() + n.slice(1))];
    if (object._Items && select.length) {
      return { _Items: object._Items.map((item) => describe(item, select)) };
    }
    return Object.fromEntries(names.map((name) => [name, object[name]]));
  }
  function act(action) {
    const { ActionType: type, Name: name } = action;
    if (type === 5) return undefined; // a trace
    const object = resolve(action.ObjectPathId);
    if (type <= 2) return describe(object, action.QueryInfo?.Select);
    if (type === 4) return void Reflect.set(object, name, argumentsOf(action)[0]);
    const bookkeeping = object === SERVICES || name.startsWith("_");
    if (object === null || (bookkeeping && !object[name])) return undefined;
    return void object[name](...argumentsOf(action));
  }
  const Results = [];
  for (const action of Actions) {
    try {
      Results.push({ ActionId: action.Id, Value: act(action) });
    } catch (error) {
      if (error instanceof TypeError) console.error(`The stand-in failed: ${error.stack}`);
      return { Results, Error: { Code: "GeneralException", Message: error.message } };
    }
  }
  return { Results, TraceIds: Actions.filter((each) => each.ActionType === 5).map(({ Id }) => Id) };
}

const context = {
  GetAppType: 1,
  GetSolutionRef: "id",
  GetAppVersionMajor: 16,
  GetAppVersionMinor: 1,
  GetAppUILocale: "en-US",
  GetAppDataLocale: "en-US",
  GetDocUrl: "",
  GetAppCapabilities: 1,
  GetActivationMode: 0,
  GetControlIntegrationLevel: 0,
  GetHostFullVersion: "16.0.19000.20000",
  GetSettings: { Read() {} },
  // What the manifest requires, so that office.js refuses any newer call.
  GetSupportedMatrix: JSON.stringify({
    excelapi: "1.12",
    customfunctions: "1.7",
    customfunctionsruntime: "1.3",
    sharedruntime: "1.1",
  }),
};
window.external = {
  GetHostInfo: () => "Excel$Win32$16.01$en-US$$$disableLogging$3", // 3: the shared runtime
  GetLoggingAllowed: () => false,
  GetContext: () => Object.fromEntries(Object.entries(context).map(([k, v]) => [k, () => v])),
  RegisterEvent(event, _target, handler, done) {
    handlers.set(event, handler);
    done(0);
  },
  Execute(_method, parameters, done) {
    const body = parameters.flat().find((part) => String(part).includes('"Actions"'));
    if (excel.hangs && body?.includes("GetUsedRange")) return;
    const reply = body ? process(JSON.parse(body)) : { Results: [] };
    setTimeout(() => done(safe([0, [200, [], JSON.stringify(reply)]])));
  },
};
