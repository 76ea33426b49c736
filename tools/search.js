// Sphinx finds the pages that hold a query's words. This ranks them, and quotes from each its best
// passage. search.py writes BOOK. The listener runs before Sphinx's own, which starts the search.
document.addEventListener("DOMContentLoaded", () => {
  const SNIPPET_LETTERS = 260;
  const LEAD_LETTERS = 100;
  // What a reader most likely wants, best first. Within a tier, pages are ordered by their text.
  const [TEACHER, DEFINITION, API_NAME, PHRASE, WORDS, FRAGMENT] = [0, 1, 2, 3, 4, 5];
  const WORD = /[\p{Letter}\p{Mark}\p{Number}]+/gu;

  const cached = (compute, known = new Map()) => (key) =>
    known.get(key) ?? known.set(key, compute(key)).get(key);
  const stemmer = new Stemmer();
  const stem = cached((word) =>
    stemmer.stemWord(word.toLowerCase().normalize("NFD").replace(/\p{Mark}/gu, "")),
  );
  // The stems between spaces, so that to include a phrase is to hold its whole words in order.
  const stemmed = cached((text) => ` ${(text.match(WORD) ?? []).map(stem).join(" ")} `);
  const keywords = (phrase) => phrase.trim().split(" ").filter((word) => !stopwords.includes(word));

  // Where a passage holds a phrase: a term is bold where it is defined. If it holds none, its
  // weight is below 1, and grows with the share of the words that it does hold.
  const [IN_TEXT, IN_HEADING, IN_BOLD, IN_ALGORITHM] = [1, 3, 4, 5];
  const weigh = ({ anchor, heading, bold, text }, phrases) => {
    const holds = (part) => phrases.some((phrase) => stemmed(part).includes(phrase));
    if (holds(bold)) return anchor.startsWith("algorithm-") ? IN_ALGORITHM : IN_BOLD;
    if (holds(heading)) return IN_HEADING;
    if (holds(text)) return IN_TEXT;
    const [words, all] = [keywords(phrases[0]), stemmed(`${heading} ${text}`)];
    return words.filter((word) => all.includes(` ${word} `)).length / (words.length + 1);
  };

  const pageResult = (page, phrases, anchor) => {
    const title = Search._index.titles[Search._index.docnames.indexOf(page)];
    const passages = BOOK.passages[page].filter((passage) => !anchor || passage.anchor === anchor);
    const weights = passages.map((passage) => weigh(passage, phrases));
    const most = Math.max(0, ...weights);
    const passage = passages[weights.indexOf(most)];
    const isTitled = phrases.some((phrase) => stemmed(title).includes(phrase));
    const total = weights.reduce((sum, weight) => sum + (most < 1 || weight >= 1 ? weight : 0), 0);
    return {
      page,
      title,
      anchor: most ? `#${passage.anchor}` : "",
      text: most === IN_HEADING ? `${passage.heading} — ${passage.text}` : passage?.text,
      tier: most >= 1 ? PHRASE : most ? WORDS : FRAGMENT,
      score: isTitled ? Infinity : most + Math.log1p(total),
    };
  };

  const apiResult = ([page, title, anchor, description, score], phrase) => ({
    page,
    title,
    anchor,
    description,
    isApiEntry: true,
    text: BOOK.passages[page].find((passage) => `#${passage.anchor}` === anchor)?.text,
    tier: stemmed(title).endsWith(phrase) ? API_NAME : FRAGMENT,
    score,
  });

  const rank = (query, found) => {
    const phrase = stemmed(query);
    const terms = BOOK.terms.filter(({ names }) => names.some((name) => stemmed(name) === phrase));
    const phrases = [phrase, ...terms.flatMap(({ names }) => names.map(stemmed))];
    const results = terms.flatMap(({ names, teacher, anchor }) => [
      [teacher, { tier: TEACHER }],
      [BOOK.glossary, { tier: DEFINITION, description: names[0] }, anchor],
    ])
      .filter(([page]) => page in BOOK.passages)
      .map(([page, place, anchor]) => ({ ...pageResult(page, phrases, anchor), ...place }));
    for (const item of found) {
      const [page, , , description] = item;
      if (description) results.push(apiResult(item, phrase));
      else if (!results.some((result) => result.page === page && !result.isApiEntry)) {
        results.push(pageResult(page, phrases));
      }
    }
    // "OMP" is part of "complex", which a reader who asks for a term does not want.
    return results
      .filter(({ tier }) => !terms.length || tier !== FRAGMENT)
      .sort((a, b) => a.tier - b.tier || b.score - a.score);
  };

  const snippet = (text, query) => {
    const wanted = keywords(stemmed(query));
    const isWanted = (word) => wanted.includes(stemmed(word).trim());
    const words = [...text.matchAll(WORD)];
    const phrase = stemmed(query);
    const opensPhrase = ({ index }) => stemmed(text.slice(index)).startsWith(phrase);
    const hits = words.filter(([word]) => isWanted(word));
    const at = (hits.find(opensPhrase) ?? hits[0])?.index ?? 0;
    const start = at > LEAD_LETTERS ? text.indexOf(" ", at - LEAD_LETTERS) + 1 : 0;
    const end = text.indexOf(" ", start + SNIPPET_LETTERS);
    const quoted = (start ? "… " : "") + (end < 0 ? text.slice(start) : `${text.slice(start, end)} …`);
    const paragraph = Object.assign(document.createElement("p"), { className: "context" });
    for (const part of quoted.split(new RegExp(`(${WORD.source})`, "u"))) {
      const mark = { className: "highlighted", textContent: part };
      paragraph.append(isWanted(part) ? Object.assign(document.createElement("span"), mark) : part);
    }
    return paragraph;
  };

  Search.query = (query) => {
    // Sphinx would find the word "constructor" in the prototype of its tables, and fail.
    for (const table of [Search._index.terms, Search._index.titleterms]) {
      if (!Object.hasOwn(table, "constructor")) table.constructor = [];
    }
    const results = rank(query, Search._performSearch(...Search._parseQuery(query)).reverse());
    for (const { page, title, anchor, description, text } of results) {
      _displayItem([page, title, anchor, description], new Set(), new Set());
      if (text) Search.output.lastChild.append(snippet(text, query));
    }
    _finishSearch(results.length);
  };
});
