import { afterEach } from "vitest";
import { cleanUp } from "./cleanup.ts";

afterEach(cleanUp);
