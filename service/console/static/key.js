import { byId } from "./dom.js";

const STORED_AS = "spotband-key";

/** Wires up the field for the API key, which lasts as long as the tab, and the refusal notice. */
export function keyPanel(api, onChange) {
  const [input, notice] = [byId("key"), byId("key-notice")];
  api.key = input.value = sessionStorage.getItem(STORED_AS) ?? "";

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
    api.key = input.value.trim();
    sessionStorage.setItem(STORED_AS, api.key);
    notice.textContent = "";
    onChange();
  };
}
