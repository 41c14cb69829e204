/** Returns a function that starts each piece of work only when the one before it has ended. */
export function oneAtATime(): <T>(work: () => Promise<T>) => Promise<T> {
  let idle: Promise<unknown> = Promise.resolve();
  return (work) => {
    const done = idle.then(work);
    idle = done.catch(() => {});
    return done;
  };
}

/** Returns a function that has the work done afresh. Callers that come while it is under way share the next turn. */
export function sharedTurns(work: () => Promise<void>): () => Promise<void> {
  const inTurn = oneAtATime();
  let next: Promise<void> | undefined;
  return () =>
    (next ??= inTurn(() => {
      next = undefined;
      return work();
    }));
}
