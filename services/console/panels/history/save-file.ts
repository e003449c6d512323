/** A link cannot carry the token, so the file is fetched first. `name` must hold nothing that a radio chose. */
export async function saveFile(file: Promise<Response>, name: string): Promise<void> {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(await (await file).blob());
  link.download = name;
  link.click();
  URL.revokeObjectURL(link.href);
}

/** As 20200601T120000Z. */
export function stampOf(millis: number): string {
  return new Date(millis).toISOString().replace(/[-:]|\.\d+/g, '');
}
