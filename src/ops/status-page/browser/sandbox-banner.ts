import type { Status } from '../status.js';
import { byId, say } from './dom.js';
import { playCore } from './play-core.js';

/** The button that plays core for the namespace shown. It goes on when another one is shown. */
export class SandboxBanner {
  private readonly games = new Map<string, AbortController>();
  private status?: Status;

  get isPlaying(): boolean {
    return this.games.size > 0;
  }

  /** @param status absent while the connector does not answer */
  show(status?: Status): void {
    this.status = status;
    const { sandbox, shown } = status ?? {};
    // With another consumer there, the page would take batches from it.
    const isOffered = sandbox && shown && (this.games.has(shown.name) || shown.core === 'absent');
    byId('sandbox').hidden = !isOffered;
    if (isOffered) this.offer(shown.name);
  }

  private offer(namespace: string): void {
    const game = this.games.get(namespace);
    byId('invitation').hidden = game !== undefined;
    byId('next-steps').hidden = game === undefined;
    const button = byId('play');
    say(button, game ? 'Stop playing core' : 'Play core');
    button.classList.toggle('primary', !game);
    button.onclick = () => (game ? game.abort() : this.play(namespace));
  }

  private play(namespace: string): void {
    const game = new AbortController();
    this.games.set(namespace, game);
    game.signal.addEventListener('abort', () => {
      this.games.delete(namespace);
      if (this.status?.shown?.name === namespace) this.offer(namespace);
    });
    const fault = byId('play-fault');
    say(fault);
    playCore(namespace, game, (reason) => say(fault, reason));
    this.offer(namespace);
  }
}
