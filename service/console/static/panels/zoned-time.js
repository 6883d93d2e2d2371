/** The date and the UTC offset that the clocks of `timeZone` have at `instant`. */
function dateAndOffset(instant, timeZone) {
  const digits = { year: "numeric", month: "2-digit", day: "2-digit" };
  const format = new Intl.DateTimeFormat("en", { ...digits, timeZone, timeZoneName: "longOffset" });
  const parts = format.formatToParts(instant).map(({ type, value }) => [type, value]);
  const { year, month, day, timeZoneName } = Object.fromEntries(parts);
  return { date: `${year}-${month}-${day}`, offset: timeZoneName.replace("GMT", "") || "Z" };
}

/** Today at `time` (HH:MM) in `timeZone`, in RFC 3339. */
export function todayAt(time, timeZone) {
  const { date, offset } = dateAndOffset(new Date(), timeZone);
  const local = `${date}T${time}:00`;
  // The clocks may change between now and then.
  return local + dateAndOffset(new Date(local + offset), timeZone).offset;
}
