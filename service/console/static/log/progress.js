import { Refusal } from "../api.js";
import { box, element, fill, paragraph, quietButton } from "../dom.js";

/**
 * Runs `job`, and shows in `root` what is known of its progress: the share of the log that is
 * sent, then the time that has passed. The server reports no more, so no more is claimed.
 * `job` is given a watcher for `Api.sendLog`.
 */
export async function withProgress(root, doing, job, stopper = new AbortController()) {
  const bar = element("progress", { ariaLabel: doing });
  const text = paragraph("hint");
  const stop = quietButton("Stop", () => stopper.abort());
  const view = box("progress", bar, text, stop);
  const began = Date.now();
  let sent = 1;

  function draw() {
    const seconds = Math.floor((Date.now() - began) / 1000);
    const elapsed = seconds ? ` ${seconds} s so far` : "";
    text.textContent =
      sent < 1 ? `Sending the log: ${Math.floor(100 * sent)}%` : `${doing}…${elapsed}`;
    if (sent < 1) bar.value = sent;
    else bar.removeAttribute("value");
  }

  function onUpload(share) {
    sent = share;
    draw();
  }

  const ticking = setInterval(draw, 500);
  draw();
  fill(root, view);
  try {
    return await job({ signal: stopper.signal, onUpload });
  } catch (error) {
    throw stopper.signal.aborted ? new Refusal({ detail: `${doing} was stopped.` }) : error;
  } finally {
    clearInterval(ticking);
    view.remove();
  }
}
