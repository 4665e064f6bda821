export const DEFAULT_CLASS = "lintel";
export const CONTROLLER_NAME = "lintel.dev/ingress-controller";
