import { expect, test } from "vitest";
import { renewalTime, retryDelay } from "../../src/certificates/renewal.ts";
import { DAY } from "../support/certificates.ts";

/** The earliest and the latest day on which a hundred certificates renew. */
function renewalDays(lifetime, window = undefined, daysBefore = undefined) {
  const certificate = (serial) => ({
    serialNumber: String(serial),
    validFromDate: new Date(0),
    validToDate: new Date(lifetime * DAY),
  });
  const days = Array.from({ length: 100 }, (_, serial) => renewalTime(certificate(serial), window, daysBefore) / DAY);
  return [Math.round(Math.min(...days)), Math.round(Math.max(...days))];
}

test("renewal is spread over the CA's window, or else over the days before two thirds of the lifetime", () => {
  expect(renewalDays(90)).toEqual([57, 60]);
  expect(renewalDays(90, { start: 10 * DAY, end: 12 * DAY })).toEqual([10, 12]);
  expect(renewalDays(90, { start: 100 * DAY, end: 101 * DAY })).toEqual([75, 75]);
});

test("days before expiry bring renewal forward, but not to the start of a short life", () => {
  expect(renewalDays(90, undefined, 45)).toEqual([45, 45]);
  expect(renewalDays(6, undefined, 30)).toEqual([2, 2]);
});

test("from two minutes, no more than five attempts fit in the first hour, and none waits much over a day", () => {
  expect([1, 2, 3, 4, 5].reduce((sum, failures) => sum + retryDelay(failures, 120_000), 0)).toBeGreaterThan(DAY / 24);
  expect(retryDelay(5000, 120_000)).toBeLessThan(1.11 * DAY);
});
