import { parse, type AnyNode } from "acorn";
import { isRecord } from "../../support/values.js";

/** A module that a file asks for by a literal name. */
export interface Request {
  readonly specifier: string;
  readonly kind: "import" | "require";
  /** Whether it runs only when a function is called or a condition holds. */
  readonly isLazy: boolean;
}

const DEFERS = /Function|^(?:If|Switch)Statement$|^(?:Conditional|Logical)Expression$/;

export function childrenOf(node: AnyNode): AnyNode[] {
  const isNode = (value: unknown): value is AnyNode =>
    isRecord(value) && typeof value.type === "string";
  return Object.values(node).flat().filter(isNode);
}

/** What JavaScript imports or requires, less what it does inside a `try` or before a `.catch`. It throws if it cannot be parsed. */
export function requestsIn(source: string): Request[] {
  const requests: Request[] = [];
  const pending: [AnyNode, isLazy: boolean][] = [[parseEither(source), false]];
  for (const [node, isLazy] of pending) {
    const isRequire = node.type === "CallExpression" && nameOf(node.callee) === "require";
    const named = isRequire ? node.arguments[0] : "source" in node ? node.source : undefined;
    if (named?.type === "Literal" && typeof named.value === "string")
      requests.push({ specifier: named.value, kind: isRequire ? "require" : "import", isLazy });
    const guarded = guardedBy(node);
    for (const child of childrenOf(node))
      if (child !== guarded) pending.push([child, isLazy || DEFERS.test(node.type)]);
  }
  return requests;
}

/** The part of a node whose failure the node itself handles. */
function guardedBy(node: AnyNode): AnyNode | undefined {
  if (node.type === "TryStatement") return node.handler ? node.block : undefined;
  return node.type === "MemberExpression" && nameOf(node.property) === "catch"
    ? node.object
    : undefined;
}

function nameOf(node: AnyNode): string | undefined {
  return node.type === "Identifier" ? node.name : undefined;
}

function parseEither(source: string): AnyNode {
  const options = { ecmaVersion: "latest", allowReturnOutsideFunction: true } as const;
  try {
    return parse(source, { ...options, sourceType: "module" });
  } catch {
    return parse(source, { ...options, sourceType: "script" });
  }
}
