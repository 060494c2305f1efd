import type { Tool } from "./host.ts";

/** What differs between the Linux guests. */
export interface Architecture {
  /** Debian's kernel package is `linux-image-` and this. */
  readonly flavour: string;
  readonly compiler: Tool;
  readonly machine: string;
  readonly console: string;
  readonly root: string;
  readonly qemu: Tool;
  /** The options that make QEMU the same machine, given the value of `-drive` that names the disk. */
  qemuOptions(drive: string): string[];
}

const malta = (cpu: string) => ({
  machine: "malta",
  console: "ttyS0",
  root: "/dev/sda",
  qemuOptions: (drive: string) => ["-M", "malta", "-cpu", cpu, "-vga", "none", "-drive", drive],
});

/** By Debian's names for them. */
export const ARCHITECTURES: Readonly<Record<string, Architecture>> = {
  mipsel: {
    flavour: "4kc-malta",
    compiler: ["mipsel-linux-gnu-gcc", "gcc-mipsel-linux-gnu libc6-dev-mipsel-cross"],
    qemu: ["qemu-system-mipsel", "qemu-system-mips"],
    ...malta("24Kf"),
  },
  mips64el: {
    flavour: "5kc-malta",
    compiler: ["mips64el-linux-gnuabi64-gcc", "gcc-mips64el-linux-gnuabi64 libc6-dev-mips64el-cross"],
    qemu: ["qemu-system-mips64el", "qemu-system-mips"],
    ...malta("5KEf"),
  },
  armhf: {
    flavour: "armmp",
    compiler: ["arm-linux-gnueabihf-gcc", "gcc-arm-linux-gnueabihf libc6-dev-armhf-cross"],
    machine: "virt",
    console: "ttyAMA0",
    root: "/dev/vda",
    qemu: ["qemu-system-arm", "qemu-system-arm"],
    qemuOptions: (drive) => [
      ...["-M", "virt,highmem=off", "-cpu", "cortex-a15"],
      ...["-drive", `${drive},if=none,id=disk`, "-device", "virtio-blk-device,drive=disk"],
    ],
  },
  amd64: {
    flavour: "amd64",
    compiler: ["x86_64-linux-gnu-gcc", "gcc libc6-dev"],
    machine: "pc",
    console: "ttyS0",
    root: "/dev/sda",
    qemu: ["qemu-system-x86_64", "qemu-system-x86"],
    qemuOptions: (drive) => ["-M", "pc", "-accel", "tcg", "-cpu", "qemu64", "-vga", "none", "-drive", drive],
  },
};
