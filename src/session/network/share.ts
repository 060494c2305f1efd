import { UserError } from "../../core/errors.ts";
import { VirtioNineP } from "../../devices/virtio/nine-p.ts";
import { Folder } from "../../net/folder.ts";
import { NinePServer } from "../../net/nine-p/server.ts";
import type { Hooks } from "../feature.ts";

const READ_ONLY = /:ro$/i;

export function sharing(): Hooks {
  const servers = new Map<number, NinePServer>();
  return {
    setup(setup, { share }, index) {
      if (share === undefined) return setup;
      const server = new NinePServer(new Folder(share.replace(READ_ONLY, "")), READ_ONLY.test(share));
      servers.set(index, server);
      return { ...setup, share: server };
    },
    attach(session) {
      for (const [index, server] of servers) {
        const { name, machine } = session.guests[index];
        session.onClose(() => server.reset());
        server.guestIsMips = machine.board.cpus[0].family === "mips";
        if (![...machine.board.parts.values()].some((part) => part instanceof VirtioNineP)) {
          throw new UserError(`${name} cannot have a shared folder.\nUse malta, virt or pc, or leave --share out.`);
        }
      }
    },
  };
}
