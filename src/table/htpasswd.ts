/** Each check of a bcrypt hash takes twice as long per step; this is about a second. */
const MAX_BCRYPT_COST = 14;

const HASH = /^(?:\$2[aby]\$(\d\d)\$[./\w]{53}|\$apr1\$[./\w]{1,8}\$[./\w]{22}|\{SHA\}[+/\w]{27}=)$/;

/** Each user's password hash. Throws, naming the line but never quoting it. */
export function parseHtpasswd(text: string): Map<string, string> {
  const users = new Map<string, string>();
  text.split(/\r\n?|\n/).forEach((raw, index) => {
    const line = raw.trim();
    if (line === "" || line.startsWith("#")) return;
    const [user = "", hash = ""] = line.split(":");
    const [known, cost = 4] = HASH.exec(hash) ?? [];
    if (!user || !known)
      throw new Error(`line ${index + 1} is not USER:HASH with bcrypt, apr1 or SHA; make it with htpasswd -B`);
    if (+cost < 4 || +cost > MAX_BCRYPT_COST)
      throw new Error(`line ${index + 1} has a bcrypt cost outside 4 to ${MAX_BCRYPT_COST}`);
    if (!users.has(user)) users.set(user, hash);
  });
  if (users.size === 0) throw new Error("it has no user");
  return users;
}
