// To take errors.ts itself as one object would make the core build that object at every start.
export * from "../errors.js";
