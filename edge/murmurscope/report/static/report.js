
// The report holds each take's sound once, in the audio element that plays it when scripts are off.
for (const element of document.querySelectorAll(".player")) {
  Player.attach(element, element.querySelector("audio").getAttribute("src").split(",")[1]);
}
