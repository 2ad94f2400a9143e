// The public HTTP API.

export const ROOT = "api/v1";

/** A refusal, in the service's own words. A status of 0 means that there was no answer. */
export class Problem extends Error {
  /** @param {string} detail @param {number} status @param {string | null} [field] @param {number | null} [largest] */
  constructor(detail, status, field = null, largest = null) {
    super(detail);
    this.status = status;
    this.field = field;
    this.largest = largest;
  }
}

/**
 * @param {string} method @param {string} path @param {unknown} [body]
 * @param {{signal?: AbortSignal, headers?: Record<string, string>}} [options]
 * @returns {Promise<any>}
 */
export async function request(method, path, body, { signal, headers } = {}) {
  let response, text;
  try {
    response = await fetch(ROOT + path, {
      method,
      signal,
      headers: body === undefined ? headers : { "Content-Type": "application/json", ...headers },
      body: JSON.stringify(body),
    });
    text = await response.text();
  } catch (error) {
    throw signal?.aborted ? error : new Problem("The service does not answer.", 0);
  }
  const isJson = text && response.headers.get("Content-Type")?.includes("json");
  const answer = isJson ? JSON.parse(text) : text;
  if (response.ok) return answer;
  const detail = answer.detail ?? `The service failed (HTTP ${response.status}). See its log.`;
  throw new Problem(detail, response.status, answer.field, answer.largest);
}

/** @param {string} path @param {AbortSignal} [signal] */
export const get = (path, signal) => request("GET", path, undefined, { signal });
/** @param {string} path @param {unknown} [body] @param {AbortSignal} [signal] */
export const post = (path, body, signal) => request("POST", path, body, { signal });
/** @param {string} path @param {unknown} body */
export const put = (path, body) => request("PUT", path, body);

/** A template tag that keeps each value inside its own part of the address.
 * @param {TemplateStringsArray} parts @param {...(string | number)} values */
export const url = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

/**
 * Each call abandons the one before. Old answers then never overwrite new ones, and slow requests
 * cannot fill the browser's six connections, behind which a stop would wait.
 * @template {unknown[]} Args
 * @param {(signal: AbortSignal, ...args: Args) => Promise<unknown>} work
 * @returns {(...args: Args) => Promise<void>}
 */
export function latest(work) {
  let controller = new AbortController();
  return async (...args) => {
    controller.abort();
    const { signal } = (controller = new AbortController());
    try {
      await work(signal, ...args);
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  };
}
