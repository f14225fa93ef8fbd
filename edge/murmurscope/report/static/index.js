"use strict";
// The call-back list shows alone without a script. Only printing it needs one.
for (const printButton of document.querySelectorAll(".print")) {
  printButton.onclick = () => print();
  printButton.hidden = false;
}
onbeforeprint = onhashchange = onload = () => {
  const printed = document.getElementById("printed"), day = new Date().toLocaleDateString(document.documentElement.lang, { dateStyle: "long" });
  printed.textContent = printed.dataset.words.replace("{date}", day);
};
