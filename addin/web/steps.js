// Runs a button. Python decides everything, and sends one step at a time: its name, a ticket, a
// sheet, an address and the step's own values. mortxl/hosts/ribbon/steps.py describes each step.
import { historyOf, mentions } from "./calls.js";
import { askText, dialog, pickFiles, say } from "./dialogs.js";
import { catalogue, make, messageOf } from "./dom.js";
import { ask, Cancelled } from "./engine.js";
import { lacksFile } from "./recalculating.js";
import { anchorOf, bands, inExcel, isBusy, isError, placeOf, rangeAt, read } from "./workbook.js";

const PAUSE = 25; // ms between looks at a cell that is busy
const SETTLED = 800; // ms after a call. office.js hands answers to Excel only every 500.
const SILENT = 1500; // ms after which a cell is taken to make no call
const OVERDUE = 3000; // the same, for a formula that is known to have calls to make
// Office.js gives no number format to whole rows or columns, so it goes this far.
const FORMATTED = "A1:ALL250";
/** @type {Record<number, FromPython>} */
const ALIGNMENTS = { [-4131]: "Left", [-4152]: "Right", [-4160]: "Top" };
const OPENED =
  "The template opens as a new workbook. If its formulas show #NAME?, click Repair formulas there.";
const UNOPENED =
  "Excel would not open the template. Download it in your browser, and open that file:";

/** @param {Button} pressed @param {AbortSignal} signal @param {(text: string) => void} report */
export async function runAction({ name, label }, signal, report) {
  /** @type {string[]} */
  const added = [];
  /** @type {import("./engine.js").Session} */
  const session = {};
  const send = async (/** @type {unknown[]} */ ...request) =>
    (await ask(request, { label, session })).step;
  try {
    let step = await send("start", name);
    while (step[0] !== "done") {
      const [verb, ticket, sheet, address, ...details] = step;
      if (sheet) report(`${label}: ${sheet}!${address}`);
      step = await perform(verb, { sheet, address }, details, signal).then(
        (answer) => {
          if (verb === "new_sheet") added.push(details[0]);
          return send("resume", ticket, "", answer ?? null);
        },
        (error) =>
          error instanceof Cancelled
            ? send("stop", ticket)
            : send("resume", ticket, messageOf(error), null),
      );
    }
  } catch (error) {
    if (!(error instanceof Cancelled)) await say(messageOf(error));
  } finally {
    session.python = undefined;
  }
  // Half-built sheets are of no use. An action writes only to those that it has added.
  if (!signal.aborted) return;
  await inExcel(async ({ workbook }) => {
    for (const sheet of added) workbook.worksheets.getItem(sheet).delete();
  }).catch((error) => say(messageOf(error)));
}

/** @param {string} verb @param {Place} place @param {FromPython[]} details @param {AbortSignal} signal */
async function perform(verb, place, details, signal) {
  if (signal.aborted) throw new Cancelled();
  if (verb in OF_THE_BOOK) return OF_THE_BOOK[verb](...details);
  if (!(verb in OF_A_RANGE)) throw new Error(`Only the Windows add-in can do ${verb}.`);
  return inExcel((context) => OF_A_RANGE[verb](rangeAt(context, place), details, place, signal));
}

/** @type {Record<string, (...details: FromPython[]) => Promise<unknown>>} */
const OF_THE_BOOK = {
  say,
  confirm: (text) => dialog(text),
  ask: askText,
  pick_files: pickFiles,
  pick_range: async (prompt) => (await dialog(`${prompt}\nThen click OK.`)) && selection(),
  selection,
  workbook: () =>
    inExcel(async (context) => {
      const book = context.workbook.load("name");
      const sheets = book.worksheets.load("items/name");
      await context.sync();
      const used = sheets.items.map((sheet) => sheet.getUsedRange(true).load("address"));
      await context.sync();
      const listed = sheets.items.map(({ name }, i) => [name, placeOf(used[i].address).address]);
      return [book.name, "", true, location.origin + location.pathname, [], listed, false];
    }),
  // An add-in cannot reach another workbook. So an action that wants an empty one stays in this,
  // where it only adds sheets, and one that opens a file ends there.
  async new_workbook(content, path) {
    if (typeof content !== "string") return;
    await Excel.createWorkbook(content).then(
      () => say(OPENED),
      () => dialog(UNOPENED, { field: browserLink(path), cancel: false }),
    );
    throw new Cancelled();
  },
  define: (name, formula) =>
    inExcel(async (context) => {
      const known = context.workbook.names.getItemOrNullObject(name);
      await context.sync();
      if (known.isNullObject) context.workbook.names.add(name, formula);
    }),
  new_sheet: (name) => inExcel(async (context) => void context.workbook.worksheets.add(name)),
};

/**
 * @typedef {(range: Excel.Range, details: FromPython[], place: Place, signal: AbortSignal)
 *   => Promise<unknown>} RangeStep
 * @type {Record<string, RangeStep>}
 */
const OF_A_RANGE = {
  formulas: (range) => read(range, "formulas"),
  // A cell may keep its old value while it recalculates, so its calls must have ended too.
  async values(range, _details, place, signal) {
    for (const history = historyOf(place); ; ) {
      const settled =
        !history.running && Date.now() - history.stirred >= (history.due ? OVERDUE : SETTLED);
      const cells = await read(range, "values");
      if (settled && !cells.some((row) => row.some(isBusy))) return cells;
      await pause(signal);
    }
  },
  // A result may have blank columns, as a fit has, and then the region would be only a part.
  async region(cell, _details, { sheet }) {
    const { anchor } = await anchorOf(cell);
    const spill = anchor.getSpillingToRangeOrNullObject().load("address");
    const region = cell.getSurroundingRegion().load("address");
    await cell.context.sync();
    return ["", sheet, placeOf((spill.isNullObject ? region : spill).address).address];
  },
  async owner(cell) {
    const { anchor, formula } = await anchorOf(cell);
    return formula ? [placeOf(anchor.address).address, "Formula2", formula] : null;
  },
  // The calls run in any worker, so they go back to the action as this step's answer.
  async calculate(range, _details, place, signal) {
    const history = historyOf(place);
    /** @type {Call[]} */
    const heard = [];
    const [[before]] = await read(range, "values");
    if (!isError(before) && lacksFile((await anchorOf(range)).formula)) return heard;
    history.heard = heard;
    try {
      await range.context.sync(range.calculate());
      for (history.stirred = Date.now(); ; await pause(signal)) {
        const [[value]] = await read(range, "values");
        if (history.running || isBusy(value)) continue;
        if (isError(value) && value.error === "#NAME?") return heard;
        if (Date.now() - history.stirred >= (heard.length ? SETTLED : SILENT)) return heard;
      }
    } finally {
      history.heard = undefined;
    }
  },
  async write(range, [cells]) {
    for (const { band, top, rows } of bands(range, cells.length, cells[0].length)) {
      band.values = cells.slice(top, top + rows);
      await range.context.sync();
    }
  },
  async Formula2(cell, [formula], place) {
    cell.formulas = [[formula]];
    await cell.context.sync();
    const due = catalogue.functions.reduce((sum, { name }) => sum + mentions(formula, name), 0);
    Object.assign(historyOf(place), { stirred: Date.now(), due });
  },
  async style(range, [code, bold, size, ink, fill, across, down, wrap, width], { address }) {
    const { format } = range;
    const whole = /^(\D+|[\d:]+)$/.test(address);
    if (code !== null) (whole ? range.getIntersection(FORMATTED) : range).numberFormat = [[code]];
    if (bold !== null) format.font.bold = bold;
    if (size !== null) format.font.size = size;
    if (ink !== null) format.font.color = colour(ink);
    if (fill !== null) format.fill.color = colour(fill);
    if (across !== null) format.horizontalAlignment = ALIGNMENTS[across];
    if (down !== null) format.verticalAlignment = ALIGNMENTS[down];
    if (wrap !== null) format.wrapText = wrap;
    if (width !== null) format.columnWidth = 6 * width + 4; // from characters to points
  },
  async list(range, [source]) {
    range.dataValidation.rule = { list: { inCellDropDown: true, source } };
  },
  async show(cell, [freeze]) {
    const sheet = cell.worksheet;
    sheet.activate();
    cell.select();
    if (!freeze) return;
    await cell.load("rowIndex, columnIndex").context.sync();
    const { rowIndex: rows, columnIndex: columns } = cell;
    if (columns) sheet.freezePanes.freezeAt(sheet.getRangeByIndexes(0, 0, rows, columns));
    else sheet.freezePanes.freezeRows(rows);
  },
};

/** A Mac's pane cannot download, so the link opens the browser. @param {string} path */
function browserLink(path) {
  const { href } = new URL(path, location.href);
  const link = make("a", { href, target: "_blank" }, href);
  if (Office.context.requirements.isSetSupported("OpenBrowserWindowApi", "1.1")) {
    link.onclick = (event) => {
      event.preventDefault();
      Office.context.ui.openBrowserWindow(href);
    };
  }
  return link;
}

/** Null where a chart or a shape is selected. */
function selection() {
  return inExcel(async (context) => {
    const book = context.workbook.load("name");
    const areas = book.getSelectedRanges().areas.load("items/address");
    await context.sync();
    const places = areas.items.map((area) => placeOf(area.address));
    return [book.name, places[0].sheet, places.map((place) => place.address).join(",")];
  }).catch(() => null);
}

/** @param {AbortSignal} signal */
async function pause(signal) {
  await new Promise((resolve) => setTimeout(resolve, PAUSE));
  if (signal.aborted) throw new Cancelled();
}

/** From Excel's number, whose lowest byte is red. @param {number} number */
function colour(number) {
  return `#${number
    .toString(16)
    .padStart(6, "0")
    .replace(/(..)(..)(..)/, "$3$2$1")}`;
}
