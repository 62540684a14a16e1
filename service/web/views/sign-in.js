import { html, useState } from "../vendor/libraries.js";
import { request, storeKey, storedKey } from "../api.js";
import { Action, useTitle } from "../parts/states.js";

export function SignIn({ done }) {
  const [key, setKey] = useState("");
  useTitle("Sign in");
  async function signIn() {
    const { role } = await (await request("me", { key: key.trim() })).json();
    if (!role) throw new Error("This key is not known, or has been revoked.");
    storeKey(key.trim());
    done();
  }
  return html`<form class="stack narrow">
    <h1>Sign in</h1>
    <p class="quiet">
      ${storedKey() ? "Your key no longer works." : "This server needs a key."} An admin of your team can make you one.
      It is kept in this browser until you sign out.
    </p>
    <label class="field"><span>API key</span>
      <input type="password" autocomplete="current-password" value=${key} onInput=${(event) => setKey(event.target.value)} />
    </label>
    <div class="row"><${Action} class="primary" does=${signIn} disabled=${!key.trim()}>Sign in<//></div>
  </form>`;
}
