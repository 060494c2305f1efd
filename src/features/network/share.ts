import { UserError } from "../../core/errors.ts";
import { VirtioNineP } from "../../devices/virtio/nine-p.ts";
import { Folder } from "../../net/folder.ts";
import { NinePServer } from "../../net/nine-p/server.ts";
import type { Hooks } from "../feature.ts";

const READ_ONLY = /:ro$/i;

export function sharing(): Hooks {
  const servers: NinePServer[] = [];
  return {
    setup(setup, { share }) {
      if (share === undefined) return setup;
      const server = new NinePServer(new Folder(share.replace(READ_ONLY, "")), READ_ONLY.test(share));
      servers.push(server);
      return { ...setup, share: server };
    },
    attach(session) {
      for (const server of servers) session.onClose(() => server.reset());
      for (const { name, spec, machine } of session.guests) {
        if (spec.share && ![...machine.board.parts.values()].some((part) => part instanceof VirtioNineP)) {
          throw new UserError(`${name} cannot have a shared folder.\nUse malta, virt or pc, or leave --share out.`);
        }
      }
    },
  };
}
