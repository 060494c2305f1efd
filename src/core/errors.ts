/** Something the user can mend: a wrong option or file, or a refusal by the host. It is shown without a stack trace. */
export class UserError extends Error {
  override readonly name = "UserError";
}
