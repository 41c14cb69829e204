/** A plugin may be written in place. */
const footer = { name: "footer", transform: (html) => `${html}<footer>Harbour notes</footer>\n` };

export const plugins = [
  "drafts",
  footer,
  ["layout", { lang: "en-GB" }],
  ["sitemap", { base: "https://example.com/" }],
];
