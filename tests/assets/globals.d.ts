// The messages between browser and server, and what the scripts in assets/ share.

type Zoom = [number, number] | null; // milliseconds since 1970, in GPS time

interface PageEvent {
  kind: "setting" | "option" | "action";
  name: string;
  page?: string;
  value?: unknown;
  about?: unknown;
  files?: { name: string; sha256: string }[];
}

interface TabRequest {
  tab: string;
  serial: number;
  heard: number;
  holds: string;
  page: string;
  zoom: Zoom;
  events: PageEvent[];
  poll: boolean;
  cancel: boolean;
}

interface Component {
  namespace: string;
  type: string;
  props: Record<string, any>;
}

type Patch = { to: unknown } | { in: Record<string, Patch> } | null;

interface ServerMessage {
  notice?: string;
  error?: string;
  page?: string;
  zoom?: Zoom;
  download?: string;
  name?: string;
}

interface Answer {
  serial: number;
  version?: string;
  content: Component | null;
  patch?: Patch;
  progress: { share: number; step: string } | null;
  messages: ServerMessage[];
}

interface State {
  constants: {
    pages: Record<string, { title: string; summary: string; icon: string; group: string }>;
    leading: string[];
    template: { layout: object };
    dark: Record<string, string>;
    icons: Record<string, string>;
  } | null;
  page: string | null;
  suited: string[];
  theme: string;
  zoom: Zoom;
  progress: Answer["progress"];
  upload: { share: number; step: string; cancel: () => void } | null;
  messages: { tone: string; text: string }[];
  offline: boolean;
  settled: number;
}

interface Gnssweight {
  session: {
    state: State;
    use<Name extends keyof State>(name: Name): State[Name];
    set(changes: Partial<State>): void;
    send(event: PageEvent, replaces?: boolean): void;
    cancel(): void;
    tell(tone: "info" | "error", text: string): void;
    zoomTo(zoom: Zoom): void;
    whileDrawing<T>(promise: Promise<T>): Promise<T>;
  };
  screen: {
    show(content: Component): void;
    patched(old: any, patch: Patch): any;
    named(node: any, place: string): any;
    updates(old: any, node: any): { id: string; props: object }[] | null;
  };
  [part: string]: any; // the components, by the names that layouts/ uses
}

declare var gnssweight: Gnssweight;
declare var dash_clientside: { set_props(id: string, props: object): void; gnssweight: object };
declare var ReactDOM: { flushSync(update: () => void): void };
declare var Plotly: any;
