
// Erase exams from a folder that can be written, as records/stick/exams/erasing.py does at a sync.

async function eraseFrom(folder, exams) {
  const rows = exams.map(({ number, time, device }) => `^"?${number}\\W+${time.replace("+", "\\+")}.*${device}`);
  const mention = new RegExp([...exams.map(exam => exam.name), ...rows].join("|"), "im");
  for (const place of distinct(exams.map(exam => exam.folder))) {
    for (const name of (await folder.list(place)).files) if (mention.test(name)) await folder.remove(`${place}/${name}`);
  }
  const earlier = (await folder.list("")).folders.filter(name => name.startsWith("earlier-"));
  const months = (await folder.list("steps")).folders.map(month => `steps/${month}`);
  const paths = [];
  for (const place of [...earlier, "findings", "steps", ...months, ""]) {
    const names = (await folder.list(place)).files.filter(name => PATTERNS.table.test(name) || /\.(json|html|part|crswap)$/i.test(name));
    paths.push(...names.map(name => (place ? `${place}/${name}` : name)));
  }
  // This page comes last: while it lists the exam, opening it finishes the job.
  for (const path of [...paths.filter(each => each !== "index.html"), "index.html"]) {
    const bytes = await bytesOf(folder, path, Infinity);
    if (!mention.test(latin1(bytes).replaceAll("\0", ""))) continue;
    if (/^earlier-pages|\.(part|crswap)$/.test(path)) await folder.remove(path);
    else if (!/\.json$/i.test(path)) await folder.write(path, withoutRows(mention, bytes, /\.html$/i.test(path)));
    else {
      const saved = parseSaved(bytes), kept = saved?.entries.filter(each => each.kind === "erase" || !mention.test(each.exam));
      if (kept?.length !== saved?.entries.length) await folder.write(path, savedFile(saved.kind, kept));
    }
  }
}

// The other rows keep their bytes. A page has each exam on lines of its own, and loses its checksum.
function withoutRows(mention, bytes, isPage) {
  if (isPage) {
    const lines = new TextDecoder().decode(bytes).split("\n").filter(line => !mention.test(line));
    return lines.join("\n").replace(/(?<=murmurscope-check-)[0-9a-f]{16}/, "0".repeat(16));
  }
  const utf16 = utf16Of(bytes), width = utf16 ? 2 : 1;
  const text = new TextDecoder(utf16 ?? "latin1", { ignoreBOM: true }).decode(bytes);
  const kept = [...text.matchAll(new RegExp(RULES.patterns.row, "g"))].filter(row => !mention.test(row[0]));
  return new Blob(kept.map(row => bytes.subarray(width * row.index, width * (row.index + row[0].length))));
}
