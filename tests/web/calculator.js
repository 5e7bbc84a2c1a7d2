// The stand-in for Excel, 2 of 3: enough of a calculator for the templates' formulas.
// A term is {rows}, or {area} for a reference, whose cells are read only when they are needed.
// biome-ignore-all lint/correctness/noUnusedVariables: the other two, in the same scope, use them

const TOKEN =
  /"(?:[^"]|"")*"|\{[^}]*\}|\d+\.?\d*(?:E[+-]?\d+)?|(?:'(?:[^']|'')*'!|[\w.]+!)?(?:\$?[A-Z]{1,3}\$?\d+(?::\$?[A-Z]{1,3}\$?\d+)?#?(?![\w.(])|[\w.]+\(?)|<>|[<>]=|\S/g;
const LEVELS = [["=", "<>", "<", ">", "<=", ">="], ["&"], ["+", "-"], ["*", "/"], ["^"], [":"]];
const ERROR_TYPES = ["#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A"];
const [VALUE, MISSING] = [{ error: "#VALUE!" }, { error: "#N/A" }];

/** A tree of [operator or function, ...operands], whose leaves are tokens. */
function parse(formula) {
  const tokens = formula.replace(/^=/, "").match(TOKEN);
  function level(n = 0) {
    if (n === LEVELS.length) return atom();
    let tree = level(n + 1);
    while (LEVELS[n].includes(tokens[0])) tree = [tokens.shift(), tree, level(n + 1)];
    return tree;
  }
  function atom() {
    if ([",", ")"].includes(tokens[0])) return null;
    const token = tokens.shift();
    if (token === "-") return ["-", "0", atom()];
    if (!token.endsWith("(")) return token;
    const operands = [];
    do operands.push(level());
    while (tokens.shift() === ",");
    return token === "(" ? operands[0] : [token.slice(0, -1).replace("_xlfn.", ""), ...operands];
  }
  return level();
}

const isNumber = (v) => typeof v === "number";
const asText = (v) =>
  isNumber(v)
    ? String(+v.toPrecision(15))
    : typeof v === "string"
      ? v
      : String(v ?? "").toUpperCase();
const asNumber = (v) => (v === "" ? Number.NaN : Number(v));
const same = (a, b) =>
  a === null || b === null
    ? !(a || b)
    : typeof a === typeof b && asText(a).toLowerCase() === asText(b).toLowerCase();

/** Cell by cell, with a single row or column repeated to fit the others. */
const each =
  (of, seesErrors = false) =>
  (...blocks) =>
    grid(
      Math.max(...blocks.map((b) => b.length)),
      Math.max(...blocks.map((b) => b[0].length)),
      (i, j) => {
        const cells = blocks.map((b) => b[i % b.length][j % b[0].length]);
        const value = (!seesErrors && cells.find((v) => v?.error)) || of(...cells);
        return isNumber(value) && !Number.isFinite(value) ? VALUE : value;
      },
    );
const numeric = (of) => each((...cells) => of(...cells.map(asNumber)));
const total =
  (of, start) =>
  (...blocks) => {
    const cells = blocks.flat(2);
    const numbers = cells.filter(isNumber);
    return [
      [
        cells.find((v) => v?.error) ??
          (numbers.length ? numbers.reduce((a, b) => of(a, b), start) : 0),
      ],
    ];
  };
// Any text is greater than any number.
const rank = (v) => (typeof v === "string" ? Infinity : Number(v));

const BUILT_IN = {
  "=": each(same),
  "<>": each((a, b) => !same(a, b)),
  ">": each((a, b) => rank(a) > rank(b)),
  "<": each((a, b) => rank(a) < rank(b)),
  "&": each((a, b) => asText(a) + asText(b)),
  "+": numeric((a, b) => a + b),
  "-": numeric((a, b) => a - b),
  "*": numeric((a, b) => a * b),
  "/": numeric((a, b) => a / b),
  ABS: numeric(Math.abs),
  CHAR: numeric(String.fromCharCode),
  COLUMNS: (rows) => [[rows[0].length]],
  COUNT: (rows) => [[rows.flat().filter(isNumber).length]],
  COUNTA: (rows) => [[rows.flat().filter((v) => v !== null).length]],
  EDATE: numeric((day, months) => {
    const start = new Date((day - 25569) * 864e5);
    const [year, month] = [start.getUTCFullYear(), start.getUTCMonth() + months];
    const days = [Date.UTC(year, month, start.getUTCDate()), Date.UTC(year, month + 1, 0)];
    return Math.min(...days) / 864e5 + 25569;
  }),
  "ERROR.TYPE": each((v) => ERROR_TYPES.indexOf(v?.error) + 1 || MISSING, true),
  FIND: each((wanted, text) => asText(text).indexOf(asText(wanted)) + 1 || VALUE),
  IF: each((test, yes, no) => (test?.error ? test : test ? yes : no), true),
  IFERROR: each((value, other) => (value?.error ? other : (value ?? 0)), true),
  INT: numeric(Math.floor),
  ISBLANK: each((v) => v === null, true),
  ISERROR: each((v) => Boolean(v?.error), true),
  ISLOGICAL: each((v) => typeof v === "boolean", true),
  ISNA: each((v) => v?.error === "#N/A", true),
  ISNUMBER: each(isNumber, true),
  LEFT: each((text, count) => asText(text).slice(0, count)),
  LEN: each((text) => asText(text).length),
  LN: numeric(Math.log),
  MATCH: ([[wanted]], line) => [[line.flat().findIndex((v) => same(v, wanted)) + 1 || MISSING]],
  MAX: total(Math.max, -Infinity),
  MID: each((text, start, count) => asText(text).slice(start - 1, start - 1 + count)),
  MIN: total(Math.min, Infinity),
  ROWS: (rows) => [[rows.length]],
  OR: (...blocks) => [[blocks.flat(2).some(Boolean)]],
  SUM: total((a, b) => a + b, 0),
  TEXTJOIN([[between]], _, rows) {
    const text = rows.flat().join(between);
    return [[text.length > 32767 ? VALUE : text]];
  },
  TRANSPOSE: (rows) => grid(rows[0].length, rows.length, (i, j) => rows[j][i]),
  YEAR: numeric((day) => new Date((day - 25569) * 864e5).getUTCFullYear()),
};
// These need only the cells that are filled, of a range that may have a million rows.
const TOTALS = ["COUNT", "COUNTA", "MAX", "MIN", "SUM"];

async function evaluate(formula, home, caller) {
  async function rowsOf({ rows, area }, { blank = null, filled = false } = {}) {
    if (!area) return rows;
    caller.cell.reads.push(area);
    await area.settle(caller.cell);
    if (filled) return [area.filled.map((cell) => cell.value)];
    return area.map((cell) => (cell ? cell.value : blank));
  }
  const cellsOf = async (tree, how) => (await rowsOf(await term(tree), how)) ?? [[null]];

  async function leaf(token) {
    if (token.startsWith('"')) return { rows: [[token.slice(1, -1).replaceAll('""', '"')]] };
    if (token.startsWith("{"))
      return {
        rows: token
          .slice(1, -1)
          .split(";")
          .map((n) => [+n]),
      };
    if (/^\d/.test(token)) return { rows: [[Number(token)]] };
    if (["TRUE", "FALSE"].includes(token)) return { rows: [[token === "TRUE"]] };
    if (token in excel.names) return term(parse(excel.names[token]));
    const [, sheet, address, spill] = token.match(/^(?:'?(.*?)'?!)?([^!#]*)(#?)$/);
    if (!/^[A-Z$]+\d/.test(address)) return { rows: [[{ error: "#NAME?" }]] };
    const area = (sheet ? excel.sheet(sheet.replaceAll("''", "'")) : home).area(address);
    return spill ? spillOf(area) : { area };
  }

  async function spillOf(area) {
    await area.settle();
    [area.height, area.width] = area.sheet.at(area.top, area.left).size ?? [1, 1];
    return { area };
  }

  /** 0 stands for every row or column. */
  async function index(block, ...numbers) {
    const { rows, area } = await term(block);
    const [[[i]], [[j]]] = await Promise.all(numbers.map((tree) => cellsOf(tree)));
    const [height, width] = area ? [area.height, area.width] : [rows.length, rows[0].length];
    if (i?.error || j?.error) return { rows: [[i?.error ? i : j]] };
    if (i > height || j > width) return { rows: [[{ error: "#REF!" }]] };
    const [top, left, down, across] = [i && i - 1, j && j - 1, i ? 1 : height, j ? 1 : width];
    if (area) return { area: new Area(area.sheet, area.top + top, area.left + left, down, across) };
    return { rows: grid(down, across, (a, b) => rows[top + a][left + b]) };
  }

  /** A LAMBDA's body, with a term in place of each parameter. */
  function apply([, ...parameters], terms) {
    const body = parameters.pop();
    const put = (tree) =>
      Array.isArray(tree) ? tree.map(put) : (terms[parameters.indexOf(tree)] ?? tree);
    return term(put(body));
  }

  async function term(tree) {
    if (typeof tree === "string") return leaf(tree);
    if (!Array.isArray(tree)) return tree ?? { rows: null };
    const [name, ...operands] = tree;
    if (excel.names[name]?.includes("LAMBDA(")) {
      return apply(parse(excel.names[name]), await Promise.all(operands.map(term)));
    }
    if (name === "BYROW") {
      const rows = (await cellsOf(operands[0])).map((row) => apply(operands[1], [{ rows: [row] }]));
      return { rows: (await Promise.all(rows)).map((one) => one.rows[0]) };
    }
    if (name === "INDEX") return index(...operands);
    if (name === "IF") {
      const [[test, ...more], ...below] = await cellsOf(operands[0]);
      if (!more.length && !below.length) {
        return test?.error ? { rows: [[test]] } : term(operands[test ? 1 : 2]);
      }
    }
    if (name in BUILT_IN) {
      const how = { filled: TOTALS.includes(name) };
      return { rows: BUILT_IN[name](...(await Promise.all(operands.map((o) => cellsOf(o, how))))) };
    }
    const terms = await Promise.all(operands.map(term));
    const [a, b] = terms.map(({ area }) => area);
    if (name === "ANCHORARRAY") return spillOf(a);
    if (name === "ROW") return { rows: grid(a.height, 1, (i) => a.top + i + 1) };
    if (name === "COLUMN") return { rows: grid(1, a.width, (_, j) => a.left + j + 1) };
    if (name === ":") {
      const corners = a && b && [a, b].map(({ top, left }) => ({ row: top, column: left }));
      return corners ? { area: a.around(corners) } : terms.find(({ area }) => !area);
    }
    const given = terms.map(async (one) => ({
      rows: await rowsOf(one, { blank: excel.blank }),
      address: one.area?.address,
    }));
    return { rows: await excel.invoke(name, await Promise.all(given), caller) };
  }

  // A link to the Windows add-in's file is no name that this Excel knows.
  return formula.includes(".xlam") ? [[{ error: "#NAME?" }]] : cellsOf(parse(formula));
}
