// Starting Python in Pyodide, from the site's own files.

/**
 * @param {import("pyodide").PyodideAPI} pyodide
 * @param {ArrayBuffer} core
 * @param {string[]} later The files of python/ that are fetched only when Python opens them.
 * @param {(name: string) => Uint8Array} fetchNow
 */
export function layOut(pyodide, core, later, fetchNow) {
  /** @type {FromPython} */
  const files = pyodide.FS;
  pyodide.unpackArchive(core, "zip", { extractDir: "/python" });
  const paths = later.map((name) => `/python/${name}`);
  for (const folder of new Set(paths.map((path) => path.slice(0, path.lastIndexOf("/"))))) {
    files.mkdirTree(folder);
  }
  for (const [at, name] of later.entries()) {
    const path = paths[at];
    const node = files.create(path);
    const usual = node.stream_ops;
    const open = () => {
      const content = fetchNow(name);
      node.stream_ops = usual;
      files.writeFile(path, content);
    };
    node.stream_ops = { ...usual, open };
  }
  pyodide.runPython(`
import gc, sys
gc.disable()  # importing makes many objects and no garbage
sys.path.insert(0, "/python")
from mortxl.hosts.web import on_demand
sys.meta_path.insert(0, on_demand)
import mortxl.hosts.web.bridge
gc.freeze()
gc.enable()`);
}
