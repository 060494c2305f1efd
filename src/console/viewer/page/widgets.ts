/** The small parts that the page is made of. Text always goes in as text, never as markup. */

const ICONS: Record<string, string> = {
  logo: "m6 8 4 4-4 4m7 0h5",
  pause: "M8 5v14M16 5v14",
  resume: "M7 5v14l12-7z",
  reset: "M4 12a8 8 0 1 0 3-6.2L4 9m0-5v5h5",
  power: "M12 3v9M7 6.5a8 8 0 1 0 10 0",
  theme: "M10 3.5a8.7 8.7 0 1 0 10.5 10.5A7.5 7.5 0 0 1 10 3.5z",
  paste: "M9 3h6v4H9zM9 5H5v16h14V5h-4M9 12h6m-6 4h4",
  copy: "M9 9h11v11H9zM5 15H4V4h11v1",
  close: "M6 6l12 12M18 6 6 18",
  mouse: "M6 9a6 6 0 0 1 12 0v6a6 6 0 0 1-12 0zm6-2v4",
  save: "M12 4v11m-5-4 5 5 5-5M4 20h16",
  snapshot: "M4 4h13l3 3v13H4zm4 0v5h7M8 20v-7h8v7",
  both: "M3 5h18v14H3zm9 0v14",
  screen: "M3 4h18v12H3zm9 12v4m-4 0h8",
  terminal: "m4 6 6 6-6 6m9 0h7",
  expand: "M4 9V4h5m6 0h5v5m0 6v5h-5m-6 0H4v-5",
};
/** A toast stays for as long as it takes to read. */
const TOAST_MS = { least: 2000, perCharacter: 80 };

export function find<T extends HTMLElement = HTMLElement>(selector: string, within: ParentNode = document): T {
  return within.querySelector(selector) as T;
}

/** Writing the same text again would undo a selection in it, and have a screen reader repeat it. */
export function setText(element: HTMLElement, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

/** As `setText`, but no line breaks inside an option's name. */
export function setProse(element: HTMLElement, text: string): void {
  if (element.textContent === text) return;
  const option = (name: string) =>
    Object.assign(document.createElement("span"), { className: "option", textContent: name });
  element.replaceChildren(
    ...text.split(/(?<= )(--[a-z-]{1,24})/).map((part, index) => (index % 2 ? option(part) : part)),
  );
}

/** A click on the button leaves the keyboard where it was, which is mostly with the guest. */
export function onPress(button: HTMLElement, action: () => unknown): void {
  button.onmousedown = (event) => event.preventDefault();
  button.onclick = async () => {
    try {
      await action();
    } catch {
      toast(`The browser did not allow "${button.textContent}".`);
    }
  };
}

export function label(element: HTMLElement, icon: string, text: string): void {
  const [svg, path] = ["svg", "path"].map((name) => document.createElementNS("http://www.w3.org/2000/svg", name));
  svg.setAttribute("viewBox", "0 0 24 24");
  svg.setAttribute("aria-hidden", "true");
  path.setAttribute("d", ICONS[icon]);
  svg.append(path);
  element.replaceChildren(svg, Object.assign(document.createElement("span"), { textContent: text }));
}

export function drawIcons(within: ParentNode): void {
  for (const element of within.querySelectorAll<HTMLElement>("[data-icon]")) {
    label(element, element.dataset.icon as string, element.textContent.trim());
  }
}

let toastTimer: number | undefined;

export function toast(text: string): void {
  const element = find("#toast");
  element.textContent = text;
  // Only a popover shows above a screen that fills the display.
  element.hidePopover();
  element.showPopover();
  clearTimeout(toastTimer);
  toastTimer = window.setTimeout(() => element.replaceChildren(), TOAST_MS.least + TOAST_MS.perCharacter * text.length);
}

export function confirmed(question: string, effect: string, action: string): Promise<boolean> {
  const dialog = find<HTMLDialogElement>("#confirm");
  find("h2", dialog).textContent = question;
  setProse(find("p", dialog), effect);
  find("[value=yes]", dialog).textContent = action;
  for (const button of dialog.querySelectorAll("button")) button.onclick = () => dialog.close(button.value);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => resolve(dialog.returnValue === "yes");
  });
}

/** A row of buttons, each of which shows one pane. */
export class Tabs {
  current = 0;
  private readonly tabs: { button: HTMLButtonElement; pane: HTMLElement }[] = [];

  constructor(
    private readonly row: HTMLElement,
    private readonly chosen: (index: number) => void,
  ) {}

  add(name: string, pane: HTMLElement): void {
    const index = this.tabs.length;
    const button = Object.assign(document.createElement("button"), { textContent: name, title: name });
    button.onclick = () => {
      this.show(index);
      this.chosen(index);
    };
    this.row.append(button);
    this.tabs.push({ button, pane });
    this.show(this.current);
  }

  markUnread(index: number): void {
    this.tabs[index].button.classList.toggle("unread", index !== this.current);
  }

  /** Puts a remark after a tab's name, or takes it away. */
  annotate(index: number, remark: string | undefined): void {
    const { dataset } = this.tabs[index].button;
    if (remark) dataset.remark = remark;
    else delete dataset.remark;
  }

  private show(index: number): void {
    this.current = index;
    this.tabs.forEach(({ button, pane }, other) => {
      button.ariaCurrent = String(other === index);
      pane.hidden = other !== index;
    });
    this.markUnread(index);
  }
}
