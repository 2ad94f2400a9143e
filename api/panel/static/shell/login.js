// A service that listens beyond its own computer wants its token, once.

import { Problem, get, request } from "../lib/api.js";
import { confirm } from "../lib/dialog.js";
import { h } from "../lib/dom.js";
import { TextField } from "../lib/fields.js";
import { on } from "../lib/stream.js";

let asking = false;

// A refused WebSocket gives no reason, so ask over HTTP.
on("disconnected", async () => {
  if (asking) return;
  asking = true;
  const answer = await get("/status").catch((error) => error);
  if (answer instanceof Problem && answer.status === 401) {
    const token = new TextField("token", "Token", { type: "password" });
    const logIn = () => {
      const headers = { Authorization: `Bearer ${token.text}` };
      return request("POST", "/login", undefined, { headers });
    };
    const why = h(
      "p",
      {},
      "The rig's computer shows where the token is when vibrig starts. The stop buttons work without it.",
    );
    await confirm("This rig needs its token", [why, token.element], "Connect", logIn);
  }
  asking = false;
});
