
// The report holds each take's sound once, in the audio element that plays it when scripts are off.
for (const element of document.querySelectorAll(".player")) {
  Player.attach(element, element.querySelector("audio").getAttribute("src").split(",")[1]);
}

// The worklist's link brings the clinicians' findings, which may be newer than this page.
try {
  document.getElementById("opinions").textContent = JSON.parse(decodeURIComponent(location.hash.slice(1))).join(" · ");
} catch {
  // It was opened by itself.
}
