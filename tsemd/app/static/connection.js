// Requests to the server, with the token that the printed address brought.

export class Unreachable extends Error {}

/** The server has refused. `control` names what on the page would settle it. */
export class Refused extends Error {
  /** @param {{error: string, control?: string}} answer */
  constructor({ error, control }) {
    super(error);
    this.control = control;
  }
}

/** @param {unknown} error */
export const controlOf = (error) => (error instanceof Refused ? error.control : undefined);

const given = new URLSearchParams(location.search).get("token");
// Unlike a cookie, this storage belongs to one port, so no other local server ever sees it.
if (given) localStorage.setItem("token", given);
history.replaceState(null, "", location.pathname);
export const headers = { "Tsemd-Token": given ?? localStorage.getItem("token") ?? "" };

/**
 * @param {string} address
 * @param {RequestInit} [options]
 */
export async function request(address, options) {
  const response = await fetch(address, { ...options, headers }).catch(() => null);
  if (!response) throw new Unreachable("The server does not answer.");
  if (response.status === 401) throw new Unreachable("Open the address that tsemd printed, with its token.");
  if (response.ok) return response;
  throw new Refused(await response.json().catch(() => ({ error: response.statusText })));
}

/** @param {unknown} error */
export const wordsOf = (error) => (error instanceof Error ? error.message : String(error));
