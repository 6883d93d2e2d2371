import { clock } from "../format.js";

const MINUTE_MS = 60_000;

/** The zone whose clock the prices follow, if they follow one. */
export const zoneOf = ({ fitted, daily }) => (fitted ?? daily)?.timezone;

export function isKnownZone(timeZone) {
  try {
    return Boolean(new Intl.DateTimeFormat("en", { timeZone }));
  } catch {
    return false;
  }
}

/** The minutes by which a zone is ahead of UTC. */
export function offsetOf(timeZone, instant = new Date()) {
  const text = instant.toLocaleString("en", { timeZone, timeZoneName: "longOffset" });
  const [, sign = "+", hours = 0, minutes = 0] = text.match(/GMT(?:([+-])(\d\d):(\d\d))?/);
  return Number(`${sign}1`) * (60 * hours + Number(minutes));
}

const shifted = (instant, minutes) => new Date(instant.getTime() + minutes * MINUTE_MS);

/** A Date whose UTC fields show the present local time in `timeZone`. */
export const nowIn = (timeZone) => shifted(new Date(), offsetOf(timeZone));

/**
 * The RFC 3339 timestamp of `time` (HH:MM) in `timeZone`, on the next `weekday` (0 is Monday),
 * which may be today. They default to the present time and day.
 */
export function comingAt(timeZone, time, weekday) {
  const now = nowIn(timeZone);
  const ahead = weekday === undefined ? 0 : (Number(weekday) + 8 - now.getUTCDay()) % 7;
  const [date, present] = shifted(now, ahead * 1440)
    .toISOString()
    .split("T");
  const local = `${date}T${time ?? present.slice(0, 5)}:00`;
  // The clocks may change between now and then.
  const offset = offsetOf(timeZone, shifted(new Date(`${local}Z`), -offsetOf(timeZone)));
  return `${local}${offset < 0 ? "-" : "+"}${clock(Math.abs(offset) / 60)}`;
}
