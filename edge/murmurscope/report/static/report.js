
// The report holds each take's sound once, in the audio element that plays it when scripts are off.
for (const element of document.querySelectorAll(".player")) {
  Player.attach(element, element.querySelector("audio").getAttribute("src").split(",")[1]).then(playOddBeats);
}

function playOddBeats(player) {
  for (const beat of player.element.closest(".take").querySelectorAll(".odd-beat")) {
    beat.setAttribute("role", "button");
    beat.tabIndex = 0;
    beat.onclick = () => player.play(+beat.dataset.from);
    beat.onkeydown = event => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      beat.onclick();
    };
  }
}

// The worklist's link brings the clinicians' findings, which may be newer than this page.
try {
  document.getElementById("opinions").textContent = JSON.parse(decodeURIComponent(location.hash.slice(1))).join(" · ");
} catch {
  // It was opened by itself.
}
