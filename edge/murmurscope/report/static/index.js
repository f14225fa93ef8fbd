"use strict";
// The call-back list shows alone without a script. Only its button to print needs one.
const printButton = document.getElementById("print");
printButton.onclick = () => print();
printButton.hidden = false;
