// Lets `npm start` work on a fresh clone. It runs on the system's Node, which may be as old as 20.
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";

const modifiedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const installed = modifiedAt("node_modules/.package-lock.json") >= modifiedAt("package-lock.json");
const command = installed ? ["run", "--silent", "build"] : ["ci", "--include=dev", "--loglevel=error"];

process.exitCode = spawnSync("npm", command, { stdio: "inherit" }).status ?? 1;
