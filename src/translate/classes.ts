import { CONTROLLER_NAME, DEFAULT_CLASS } from "../api/classes.ts";
import { INGRESS_CLASSES, type Objects, type RoutingObject } from "../api/objects.ts";
import type { Reading } from "./draft.ts";

export const LEGACY_CLASS_ANNOTATION = "kubernetes.io/ingress.class";
const IS_DEFAULT_ANNOTATION = "ingressclass.kubernetes.io/is-default-class";

function classOf({ kind, spec, metadata }: RoutingObject): string | undefined {
  return spec.ingressClassName || (kind === "Ingress" && metadata.annotations?.[LEGACY_CLASS_ANNOTATION]) || undefined;
}

function defaultClasses(reading: Reading): Objects["IngressClass"][] {
  return reading
    .readGroup<Objects["IngressClass"]>(INGRESS_CLASSES)
    .filter(({ metadata }) => metadata.annotations?.[IS_DEFAULT_ANNOTATION] === "true");
}

export interface Standing {
  /** It is of an nginx class, and gets ingress-nginx's defaults and quirks. */
  compatible: boolean;
  /** It is addressed to Lintel. */
  isOurs: boolean;
}

export function standingOf(ingress: Objects["Ingress"], reading: Reading): Standing {
  const { classes, classless, everyClass, nginx } = reading.options;
  const name = classOf(ingress);
  const isNginxDefault = (): boolean =>
    classless
      ? nginx.takesClassless
      : defaultClasses(reading).some(({ metadata }) => nginx.classes.includes(metadata.name));
  const compatible = nginx.takesAll || (name === undefined ? isNginxDefault() : nginx.classes.includes(name));
  return { compatible, isOurs: compatible || !everyClass || classes.includes(name ?? "") };
}

export function isServed(object: RoutingObject, reading: Reading): boolean {
  const { classes, everyClass, classless } = reading.options;
  const name = classOf(object);
  if (object.kind === "Ingress" && standingOf(object, reading).compatible) return true;
  if (name !== undefined) return everyClass || classes.includes(name);
  if (classless) return true;
  const defaults = defaultClasses(reading);
  if (defaults.some(({ metadata }) => classes.includes(metadata.name))) return true;
  // No other controller reads Routes, so one without a class is not left to nobody.
  return (
    object.kind === "Route" &&
    classes.includes(DEFAULT_CLASS) &&
    !defaults.some(({ spec }) => spec?.controller === CONTROLLER_NAME)
  );
}
