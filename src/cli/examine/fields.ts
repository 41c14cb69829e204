import { parseExpressionAt, type AnyNode } from "acorn";
import { isClass, isRecord, sourceText, type Constructor } from "../../support/values.js";

/**
 * The fields that constructing a class sets, which no prototype shows. They are read from its syntax:
 * fields with a value, and what the constructor, or a method that it calls, sets on `this`.
 */
export function fieldsOf(plugin: Constructor): Set<string> {
  const fields = new Set<string>();
  const methods = new Map<string, AnyNode>();
  const pending: AnyNode[] = [];
  for (let link: unknown = plugin; isClass(link); link = Object.getPrototypeOf(link)) {
    const node = parse(link);
    if (node?.type === "FunctionExpression") pending.push(node.body);
    if (node?.type !== "ClassExpression") continue;
    for (const member of node.body.body) {
      if (member.type === "StaticBlock" || member.static) continue;
      const name = keyOf(member.key, member.computed);
      if (member.type === "MethodDefinition") {
        if (member.kind === "constructor") pending.push(member.value.body);
        else if (!methods.has(name)) methods.set(name, member.value.body);
      } else if (member.value) {
        fields.add(name);
        pending.push(member.value);
      }
    }
  }

  for (let node; (node = pending.pop());) {
    // Each of these has a `this` of its own.
    if (/^(?:Function|Class)(?:Expression|Declaration)$/.test(node.type)) continue;
    for (const name of namesSetBy(node)) fields.add(name);
    const called = node.type === "CallExpression" ? memberOfThis(node.callee) : undefined;
    if (called !== undefined && methods.has(called)) {
      pending.push(methods.get(called)!);
      methods.delete(called);
    }
    pending.push(...Object.values(node).flat().filter(isNode));
  }
  return fields;
}

function namesSetBy(node: AnyNode): string[] {
  if (node.type === "AssignmentExpression") return [memberOfThis(node.left) ?? ""];
  if (node.type !== "CallExpression") return [];
  const [self, ...rest] = node.arguments;
  if (self?.type !== "ThisExpression") return [];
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

function memberOfThis(node: AnyNode): string | undefined {
  const isMember = node.type === "MemberExpression" && node.object.type === "ThisExpression";
  return isMember ? keyOf(node.property, node.computed) : undefined;
}

/** Empty for a key that is known only at run time. */
function keyOf(key: AnyNode, isComputed: boolean): string {
  if (key.type === "Literal") return String(key.value);
  if (key.type === "PrivateIdentifier") return `#${key.name}`;
  return key.type === "Identifier" && !isComputed ? key.name : "";
}

function isNode(value: unknown): value is AnyNode {
  return isRecord(value) && typeof value.type === "string";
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
