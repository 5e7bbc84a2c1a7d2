// The worksheet functions: from Excel's call to Python, and back to cells.
import { record } from "./calls.js";
import { messageOf } from "./dom.js";
import { ask, Cancelled } from "./engine.js";
import { folders } from "./files.js";
import { inExcel, isError, placeOf, rangeAt, read } from "./workbook.js";

const FIRST_DAY_OF_2000 = new Map([
  [36526, 1900],
  [35064, 1904],
]);
/** @type {Map<string, Promise<FromPython>>} */
const questions = new Map();
const LONGEST_WAIT = 60_000; // ms for Excel's answer, which some versions never give in a call
const SEPARATOR = "\u241f"; // of the name Packed, in mortxl/workbooks/book.py
const ERRORS = ["#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A"]; // by ERROR.TYPE
let sendsBlanks = false;

/**
 * @param {WorksheetFunction} worksheetFunction
 * @param {unknown[]} given
 * @param {CustomFunctions.CancelableInvocation} invocation
 */
export async function calculate({ name, needsWorkbook }, given, invocation) {
  const stop = new AbortController();
  invocation.onCanceled = () => stop.abort();
  const place = invocation.address ? placeOf(invocation.address) : undefined;
  const label = place ? `${name} in ${place.sheet}!${place.address}` : name;
  /** @type {Call} */
  const call = { name, args: given.map(fromExcel), cells: [], alerts: [] };
  const preview = Boolean(invocation.isInValuePreview);
  const finish = record(preview ? undefined : place);
  try {
    const addresses = invocation.parameterAddresses ?? [];
    call.args = await Promise.all(
      call.args.map((cells, i) => unpacked(cells) ?? withBlanks(cells, addresses[i])),
    );
    const dates = needsWorkbook ? await once("dates", dateSystem) : 1900;
    const request = ["formula", name, call.args, dates, editionRead(call.args)];
    Object.assign(call, await ask(request, { label, signal: stop.signal, preview }));
  } catch (error) {
    const cause =
      error instanceof Cancelled
        ? "Cancelled. To run it again, select this cell and click Recalculate in the Mortality pane."
        : messageOf(error).slice(0, 255);
    call.cells = [[{ error: "#VALUE!", cause }, cause]];
  }
  finish(stop.signal.aborted ? undefined : call);
  return call.cells.map((row) => row.map(toExcel));
}

/** 0 unless an argument names a file that was added. @param {(Cells | null)[]} args */
function editionRead(args) {
  const { files, edition } = folders["/files"];
  const firsts = args.map((cells) => String(cells?.[0]?.[0]).replaceAll('"', "").trim());
  return firsts.some((text) => files.has(text)) ? edition : 0;
}

/** An argument that is left out is null. @param {unknown} argument @returns {Cells | null} */
function fromExcel(argument) {
  if (argument === null || argument === undefined) return null;
  return (Array.isArray(argument) ? argument : [[argument]]).map((row) =>
    row.map((/** @type {FromPython} */ cell) =>
      isError(cell) ? { error: /** @type {FromPython} */ (cell).code ?? "#VALUE!" } : cell,
    ),
  );
}

/** The cells, if the name Packed has sent a text for each row. @param {Cells | null} cells */
function unpacked(cells) {
  if (!cells?.some(([first]) => typeof first === "string" && first.startsWith(SEPARATOR))) return;
  const rows = cells.map(([text]) => String(text).split(SEPARATOR).slice(1));
  const bad = rows.findIndex((row) => row.length !== rows[0].length || !row.length);
  if (bad < 0) return rows.map((row) => row.map(unpackedCell));
  throw new Error(
    `Row ${bad + 1} of a range has over 32,767 characters, or the sign ${SEPARATOR}. Remove some text.`,
  );
}

/** Its first letter gives its type. @param {string} packed @returns {Cell} */
function unpackedCell(packed) {
  const [type, text] = [packed[0], packed.slice(1)];
  if (type === "t") return text || null;
  if (type === "b") return text === "1";
  const number = Number(text.replace(",", ".")); // Excel writes the user's decimal mark
  if (type === "e") return { error: ERRORS[number - 1] ?? "#VALUE!" };
  return Number.isNaN(number) ? { error: "#VALUE!" } : number;
}

/** @param {Cell} cell */
function toExcel(cell) {
  if (!isError(cell)) return cell;
  const code = /** @type {CustomFunctions.ErrorCode} */ (cell.error);
  // Excel allows only these two a message.
  const told = ["#VALUE!", "#N/A"].includes(code) ? cell.cause?.slice(0, 255) : undefined;
  return new CustomFunctions.Error(code, told);
}

/**
 * Some versions of Excel send a blank cell as 0, so a range with zeros is looked at again,
 * until this Excel has shown that it sends blanks as null.
 * @param {Cells | null} cells
 * @param {string | undefined} address
 */
async function withBlanks(cells, address) {
  const has = (/** @type {Cell} */ value) => cells?.some((row) => row.includes(value));
  if (!cells || !address) return cells;
  sendsBlanks ||= address.includes(":") && Boolean(has(null));
  if ((sendsBlanks && address.includes(":")) || !has(0) || has(null)) return cells;
  /** @type {Cells} */
  const types = await once(address, () =>
    inExcel((context) => read(rangeAt(context, placeOf(address)), "valueTypes")),
  ).catch(() => {
    throw new Error(
      `Excel does not say whether the zeros in ${address} are blank cells. If they are in another ` +
        "workbook, copy them into this one. Otherwise enter the formula again.",
    );
  });
  // The address of a spill, as in A1#, may be that of its first cell. A spill has no blanks.
  if (!placeOf(address).address.includes(":") && cells.flat().length > 1) return cells;
  return cells.map((row, i) =>
    row.map((cell, j) => (cell === 0 && (types[i]?.[j] ?? "Empty") === "Empty" ? null : cell)),
  );
}

async function dateSystem() {
  const day = await inExcel(async (context) => {
    const result = context.workbook.functions.date(2000, 1, 1).load("value");
    await context.sync();
    return result.value;
  }).catch(() => 0);
  const system = FIRST_DAY_OF_2000.get(day);
  if (system) return system;
  throw new Error("Excel does not say if dates count from 1900 or 1904. Enter the formula again.");
}

/**
 * The calls that Excel sends together share one answer. Later ones ask again, as cells may change.
 * @param {string} key
 * @param {() => Promise<FromPython>} question
 */
function once(key, question) {
  if (!questions.has(key)) {
    const late = new Promise((_, reject) => setTimeout(reject, LONGEST_WAIT));
    questions.set(key, Promise.race([question(), late]));
    setTimeout(() => questions.delete(key));
  }
  return /** @type {Promise<FromPython>} */ (questions.get(key));
}
