/** Vite builds such an import as a file of its own, and gives its address. */
declare module '*?worker&url' {
  const url: string;
  export default url;
}
