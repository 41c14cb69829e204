const followers = new WeakMap<AbortSignal, Set<() => void>>();

function tellFollowers(this: AbortSignal): void {
  followers.get(this)?.forEach((follower) => follower());
}

/**
 * Calls back when one of the signals aborts, or at once if it has. Returns a function that stops that.
 * Many calls may share a signal, and Node warns of more than ten listeners, so they share one.
 */
export function onAbort(
  signals: readonly AbortSignal[],
  callback: (index: number, reason: unknown) => void,
): () => void {
  const stops = signals.map((signal, index) => {
    const follower = (): void => callback(index, signal.reason);
    const all = followers.get(signal) ?? new Set();
    followers.set(signal, all.add(follower));
    if (signal.aborted) follower();
    else signal.addEventListener("abort", tellFollowers);
    return () => {
      all.delete(follower);
      if (all.size === 0) signal.removeEventListener("abort", tellFollowers);
    };
  });
  return () => stops.forEach((stop) => stop());
}
