import { copyFileSync, mkdirSync, readFileSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { need, runTool } from "../../support/tools.ts";

const MiB = 1 << 20;

/** A disk with GRUB in front of one FAT partition, which holds the guest's kernel and initrd. */
export function grubDisk(folder, { kernel, initrd }, commandLine) {
  const [disk, core, config] = ["grub.img", "core.img", "grub.cfg"].map((name) => join(folder, name));
  const modules = ["biosdisk", "part_msdos", "fat", "normal", "linux"];
  const boot = readFileSync(need("/usr/lib/grub/i386-pc/boot.img", "grub-pc-bin"));
  runTool(need("grub-mkimage", "grub-common"), ["-O", "i386-pc", "-p", "(hd0,msdos1)/", "-o", core, ...modules]);
  const entry = (name) =>
    `menuentry "The ${name} entry" {\n linux /kernel ${commandLine} entry=${name}\n initrd /initrd\n}\n`;
  writeFileSync(config, entry("first") + entry("second"));

  // One bootable FAT16 partition, from 1 MiB to the end.
  boot.fill(0, 446, 510).set([0x80, 0, 0, 0, 0x0e], 446);
  boot.writeUInt32LE(MiB / 512, 454);
  boot.writeUInt32LE((31 * MiB) / 512, 458);
  writeFileSync(disk, Buffer.concat([boot, readFileSync(core)]));
  truncateSync(disk, 32 * MiB);
  runTool(need("mkfs.fat", "dosfstools"), ["-F", "16", "--offset", `${MiB / 512}`, disk]);
  for (const [name, from] of Object.entries({ kernel, initrd, "grub.cfg": config })) {
    runTool(need("mcopy", "mtools"), ["-i", `${disk}@@1M`, from, `::${name}`]);
  }
  return disk;
}

/** A CD on which ISOLINUX waits at its prompt. */
export function isolinuxCd(folder, { kernel, initrd }, commandLine) {
  const [cd, root] = ["isolinux.iso", "cd"].map((name) => join(folder, name));
  mkdirSync(root);
  copyFileSync(need("/usr/lib/ISOLINUX/isolinux.bin", "isolinux"), join(root, "isolinux.bin"));
  copyFileSync(need("/usr/lib/syslinux/modules/bios/ldlinux.c32", "syslinux-common"), join(root, "ldlinux.c32"));
  copyFileSync(kernel, join(root, "kernel"));
  copyFileSync(initrd, join(root, "initrd"));
  const config = ["prompt 1", "default linux", "label linux", "linux /kernel", `append initrd=/initrd ${commandLine}`];
  writeFileSync(join(root, "isolinux.cfg"), `${config.join("\n")}\n`);
  const elTorito = ["-b", "isolinux.bin", "-no-emul-boot", "-boot-load-size", "4", "-boot-info-table"];
  runTool(need("xorriso", "xorriso"), ["-as", "mkisofs", "-quiet", "-o", cd, ...elTorito, root], { stdio: "pipe" });
  return cd;
}

/** The boot disk made from programs/bios-probe.c, and a floppy whose every word differs. */
export function probeDisks(folder) {
  const [disk, floppy, script] = ["probe.img", "floppy.img", "probe.ld"].map((name) => join(folder, name));
  writeFileSync(
    script,
    "SECTIONS { . = 0x7c00; .all : { *(.boot) *(.text* .rodata* .data* .bss*) } /DISCARD/ : { *(.note* .eh_frame) } }",
  );
  const flags = "-m16 -march=i386 -Os -ffreestanding -fno-pic -fno-stack-protector -nostdlib -static -no-pie".split(
    " ",
  );
  const source = fileURLToPath(new URL("../programs/bios-probe.c", import.meta.url));
  const link = ["-Wl,--oformat=binary,--build-id=none", "-T", script];
  runTool(need("gcc", "gcc"), [...flags, ...link, "-o", disk, source], { stdio: "pipe" });
  truncateSync(disk, 20 * 16 * 63 * 512);
  writeFileSync(floppy, new Uint8Array(Uint32Array.from({ length: 1440 * 256 }, (_, i) => i).buffer));
  return { disk, floppy };
}
