import type { Sandbox, Status } from '../status.js';
import { byId, say } from './dom.js';
import { playCore } from './play-core.js';

/** The button that plays core for the namespace shown. It goes on when another one is shown. */
export class SandboxBanner {
  private readonly games = new Map<string, AbortController>();

  get isPlaying(): boolean {
    return this.games.size > 0;
  }

  show({ sandbox, shown }: Status): void {
    // With another consumer there, the page would take batches from it.
    const isOffered = sandbox && shown && (this.games.has(shown.name) || shown.core === 'absent');
    byId('sandbox').hidden = !isOffered;
    if (isOffered) this.offer(shown.name, sandbox);
  }

  private offer(namespace: string, sandbox: Sandbox): void {
    const game = this.games.get(namespace);
    byId('invitation').hidden = game !== undefined;
    byId('next-steps').hidden = game === undefined;
    const button = byId('play');
    say(button, game ? 'Stop playing core' : 'Play core');
    button.classList.toggle('primary', !game);
    button.onclick = () => {
      if (game) game.abort();
      else this.play(namespace, sandbox);
      this.offer(namespace, sandbox);
    };
  }

  private play(namespace: string, sandbox: Sandbox): void {
    const game = new AbortController();
    this.games.set(namespace, game);
    game.signal.addEventListener('abort', () => this.games.delete(namespace));
    const fault = byId('play-fault');
    say(fault);
    playCore(namespace, sandbox, game, (reason) => say(fault, reason));
  }
}
