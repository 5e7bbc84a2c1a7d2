// Python lives in a worker, so that a long fit never blocks the page that Excel watches.
import { layOut } from "./python.js";

const REPORTS_APART = 250; // ms. The page redraws at each, which takes time from Python's start.
const site = new URL("..", import.meta.url);
const build = new URL(import.meta.url).search; // so that no cache mixes two releases
/** @type {Record<string, number>} */
const editions = {};

/** @param {WorkerReport} report */
function tell(report) {
  postMessage(report);
}

/** The page ends this worker at its first fault, and starts another when it needs one. */
function fail(/** @type {unknown} */ error) {
  const lines = (error instanceof Error ? error.message : String(error)).trim().split("\n");
  tell({ fault: lines.at(-1) ?? "" });
}

/** Tells the page how much has arrived, also of Pyodide's own downloads. */
function countDownloads() {
  const plain = fetch;
  let [loaded, due] = [0, false];
  const report = () => {
    due = false;
    tell({ loaded });
  };
  self.fetch = async (...given) => {
    const response = await plain(...given);
    const counter = new WritableStream({
      write(part) {
        loaded += part.length;
        if (!due) setTimeout(report, REPORTS_APART);
        due = true;
      },
      close: report,
    });
    response
      .clone()
      .body?.pipeTo(counter)
      .catch(() => {}); // its reader reports the failure
    return response;
  };
}

/** @param {string} name */
async function download(name) {
  const response = await fetch(new URL(name + build, site)).catch(() => null);
  if (!response?.ok) throw new Error(`${name} did not download`);
  return response;
}

/** Python waits for this, in the middle of opening the file. */
function downloadNow(/** @type {string} */ name) {
  const request = new XMLHttpRequest();
  request.open("GET", new URL(`python/${name}${build}`, site), false);
  request.responseType = "arraybuffer";
  request.timeout = 60_000;
  try {
    request.send();
  } catch {
    // The status is then 0.
  }
  if (request.status === 200) return new Uint8Array(request.response);
  const error = new Error(`python/${name} did not download`);
  fail(error);
  throw error;
}

async function start() {
  countDownloads();
  // Pyodide only logs this failure, and then waits for ever.
  const instantiate = WebAssembly.instantiateStreaming;
  WebAssembly.instantiateStreaming = (...given) => {
    const instance = instantiate(...given);
    instance.catch(() => fail("pyodide.asm.wasm did not download as application/wasm"));
    return instance;
  };
  const [pyodide, core, later] = await Promise.all([
    import(new URL("pyodide/pyodide.mjs", site).href).then(
      (/** @type {typeof import("pyodide")} */ made) =>
        made.loadPyodide({
          indexURL: new URL("pyodide/", site).href,
          stdLibURL: new URL(`pyodide/python_stdlib.zip${build}`, site).href,
        }),
    ),
    download("python/core.zip").then((response) => response.arrayBuffer()),
    download("python/files.json").then((response) => response.json()),
    import(new URL("pyodide/pyodide.asm.mjs", site).href), // or it would wait for pyodide.mjs
  ]);
  layOut(pyodide, core, later, downloadNow);
  const { serve } = pyodide.pyimport("mortxl.hosts.web.bridge");
  // A file that is picked goes by its bare name, in messages and in the sheet.
  pyodide.FS.mkdirTree("/picked");
  pyodide.FS.chdir("/picked");

  /** @param {Order} order */
  async function work({ request, long, folders }) {
    await copy(folders, pyodide.FS);
    const progress = (/** @type {number} */ done, /** @type {number} */ of) => tell({ done, of });
    tell({ reply: long ? serve(request, progress) : serve(request) });
  }
  self.onmessage = ({ data }) => work(data).catch(fail);
  tell({ ready: true });
}

/** @param {Folders} folders @param {import("pyodide").PyodideAPI["FS"]} disk */
async function copy(folders, disk) {
  for (const [folder, { edition, files }] of Object.entries(folders)) {
    if (editions[folder] === edition) continue;
    editions[folder] = edition;
    disk.mkdirTree(folder);
    for (const name of disk.readdir(folder)) {
      if (name !== "." && name !== "..") disk.unlink(`${folder}/${name}`);
    }
    for (const [name, file] of files) {
      disk.writeFile(`${folder}/${name}`, new Uint8Array(await file.arrayBuffer()));
    }
  }
}

// A worker that is killed says nothing, but it lets go of this lock, for which the page waits.
const lock = `mortxl ${Math.random()}`;
navigator.locks?.request(lock, () => new Promise(() => tell({ alive: lock }))).catch(() => {}); // a browser may forbid locks in another site's frame
start().catch(fail);
