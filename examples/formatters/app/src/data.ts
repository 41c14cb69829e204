export const data = { a: "A", b: "B", long: "word ".repeat(14).trim() };
