/** A failure whose message is all that the user needs. */
export class AgentError extends Error {}

/** A refused connection to a name with several addresses has its reason inside. */
export function reasonOf(error: unknown): string {
  if (error instanceof AggregateError) return reasonOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}
