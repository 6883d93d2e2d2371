import { byId } from "./dom.js";
import { keep, kept } from "./kept.js";

/** Wires up the field for the API key, which lasts as long as the tab, and the refusal notice. */
export function keyPanel(api, onChange) {
  const [input, notice] = [byId("key"), byId("key-notice")];
  api.key = input.value = kept("key") ?? "";

  api.onKeyRefused = ({ status }) => {
    if (status === 403) {
      notice.textContent =
        "This key may only read: you can see and quote markets, but not solve, fit or publish.";
    } else if (api.key) {
      notice.textContent = "The server does not know this API key. Check it and try again.";
    } else {
      notice.textContent = "This server needs an API key. Enter yours above.";
      input.focus();
    }
  };

  byId("key-form").onsubmit = (event) => {
    event.preventDefault();
    api.key = keep("key", input.value.trim());
    notice.textContent = "";
    onChange();
  };
}
