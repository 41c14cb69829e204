import { parseExpressionAt, type AnyNode } from "acorn";
import { isClass, sourceText, type Constructor } from "../../support/values.js";
import { childrenOf } from "./syntax.js";

/**
 * The fields that constructing a class sets, which no prototype shows. They are read from its syntax:
 * fields with a value, and what the constructor, or a method that it calls, sets on `this`.
 */
export function fieldsOf(plugin: Constructor): Set<string> {
  const fields = new Set<string>();
  const methods = new Map<string, AnyNode>();
  const starts: AnyNode[] = [];
  for (let link: unknown = plugin; isClass(link); link = Object.getPrototypeOf(link)) {
    const node = parse(link);
    if (node?.type === "FunctionExpression") starts.push(node.body);
    if (node?.type !== "ClassExpression") continue;
    for (const member of node.body.body) {
      if (member.type === "StaticBlock" || member.static) continue;
      const name = keyOf(member.key, member.computed);
      if (member.type === "MethodDefinition") {
        if (member.kind === "constructor") starts.push(member.value.body);
        else if (!methods.has(name)) methods.set(name, member.value.body);
      } else if (member.value) {
        fields.add(name);
        starts.push(member.value);
      }
    }
  }

  const nodes = reachedFrom(starts, methods);
  for (const node of nodes.all) for (const name of namesSetBy(node, nodes.isThis)) fields.add(name);
  return fields;
}

type IsThis = (node: AnyNode | null | undefined) => boolean;

/** The code that runs with the instance as `this`, in order, and the names that stand for it there. */
function reachedFrom(
  starts: AnyNode[],
  methods: Map<string, AnyNode>,
): { all: AnyNode[]; isThis: IsThis } {
  const all: AnyNode[] = [];
  const aliases = new Set<string>();
  const functions = new Map<string, AnyNode>();
  const isThis: IsThis = (node) =>
    node?.type === "ThisExpression" ||
    (node?.type === "Identifier" && aliases.has(node.name)) ||
    // A compiler writes `_this = _super.call(this) || this`.
    (node?.type === "LogicalExpression" && isThis(node.right));
  const follow = (table: Map<string, AnyNode>, name = ""): void => {
    const body = table.get(name);
    if (table.delete(name)) visit(body!);
  };
  const visit = (node: AnyNode): void => {
    if (node.type === "FunctionDeclaration" && node.id) functions.set(node.id.name, node.body);
    // Each of these has a `this` of its own.
    if (/^(?:Function|Class)(?:Expression|Declaration)$/.test(node.type)) return;
    all.push(node);
    if (node.type === "VariableDeclarator" && node.id.type === "Identifier") {
      if (isThis(node.init)) aliases.add(node.id.name);
      if (node.init?.type === "FunctionExpression") functions.set(node.id.name, node.init.body);
    }
    if (
      node.type === "AssignmentExpression" &&
      node.left.type === "Identifier" &&
      isThis(node.right)
    )
      aliases.add(node.left.name);
    if (node.type === "CallExpression") {
      // `f.call(this)` runs `f`.
      const {
        callee,
        arguments: [first],
      } = node;
      const borrowed =
        callee.type === "MemberExpression" && isThis(first) ? callee.object : undefined;
      for (const called of [callee, borrowed]) follow(methods, memberOfThis(called, isThis));
      if (borrowed?.type === "Identifier") follow(functions, borrowed.name);
      if (borrowed?.type === "FunctionExpression") visit(borrowed.body);
    }
    childrenOf(node).forEach(visit);
  };
  starts.forEach(visit);
  return { all, isThis };
}

function namesSetBy(node: AnyNode, isThis: IsThis): string[] {
  if (node.type === "AssignmentExpression") return [memberOfThis(node.left, isThis) ?? ""];
  if (node.type !== "CallExpression") return [];
  const [self, ...rest] = node.arguments;
  if (!isThis(self)) return [];
  // A compiler writes a field as `define(this, "name", value)`.
  const [name, value] = rest;
  if (name?.type === "Literal") return value ? [String(name.value)] : [];
  // `Object.assign(this, { name })`
  return rest
    .flatMap((argument) => (argument.type === "ObjectExpression" ? argument.properties : []))
    .flatMap((property) =>
      property.type === "Property" ? keyOf(property.key, property.computed) : [],
    );
}

function memberOfThis(node: AnyNode | undefined, isThis: IsThis): string | undefined {
  const isMember = node?.type === "MemberExpression" && isThis(node.object);
  return isMember ? keyOf(node.property, node.computed) : undefined;
}

/** Empty for a key that is known only at run time. */
function keyOf(key: AnyNode, isComputed: boolean): string {
  if (key.type === "Literal") return String(key.value);
  if (key.type === "PrivateIdentifier") return `#${key.name}`;
  return key.type === "Identifier" && !isComputed ? key.name : "";
}

function parse(target: Constructor): AnyNode | undefined {
  const options = {
    ecmaVersion: "latest",
    allowImportExportEverywhere: true,
    checkPrivateFields: false,
  } as const;
  try {
    return parseExpressionAt(sourceText(target), 0, options);
  } catch {
    return undefined; // A built-in has no source.
  }
}
