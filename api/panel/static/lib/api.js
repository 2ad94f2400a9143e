// The public HTTP API.

import { duringCommand } from "../shell/estop.js";

export const ROOT = "api/v1";

/** A refusal, in the service's own words. A status of 0 means that there was no answer. */
export class Problem extends Error {
  /** The message in pieces, if it mentions options. @type {Notice["parts"]} */
  parts = [];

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
 * @param {RequestInit} [options]
 * @returns {Promise<any>}
 */
export async function request(method, path, body, { signal, headers, ...options } = {}) {
  let response, text;
  try {
    const asked = fetch(ROOT + path, {
      ...options,
      method,
      signal,
      headers: body === undefined ? headers : { "Content-Type": "application/json", ...headers },
      body: JSON.stringify(body),
    });
    // What can be abandoned is a question, such as a preview, and moves nothing.
    response = await (method === "GET" || signal ? asked : duringCommand(asked));
    text = await response.text();
  } catch (error) {
    throw signal?.aborted ? error : new Problem("The service does not answer.", 0);
  }
  return answerOf(response.status, response.headers.get("Content-Type"), text);
}

/** Throws a Problem for a refusal. @param {number} status @param {string | null} type @param {string} text */
function answerOf(status, type, text) {
  const answer = text && type?.includes("json") ? JSON.parse(text) : text;
  if (status < 300) return answer;
  const detail = answer.detail ?? `The service failed (HTTP ${status}). See its log.`;
  const problem = new Problem(detail, status, answer.field, answer.largest);
  throw Object.assign(problem, { parts: answer.parts ?? [] });
}

/** Post a file as the body. `fetch` could not tell how much of it has gone.
 * @param {string} path @param {Blob} file @param {(share: number) => void} onProgress
 * @returns {Promise<any>} */
export async function postFile(path, file, onProgress) {
  const sending = new XMLHttpRequest();
  sending.open("POST", ROOT + path);
  sending.setRequestHeader("Content-Type", "application/octet-stream");
  sending.upload.onprogress = ({ loaded, total }) => onProgress(loaded / (total || 1));
  await new Promise((resolve) => {
    sending.onloadend = resolve;
    sending.send(file);
  });
  if (!sending.status) throw new Problem("The file could not be read, or did not arrive.", 0);
  return answerOf(sending.status, sending.getResponseHeader("Content-Type"), sending.responseText);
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
