import { Inject, Injectable } from '@nestjs/common';
import { Settings } from '../config/settings.js';
import { layoutOf, type Namespace } from '../store/namespace-view.js';
import { LOGGER, type Logger } from '../telemetry/logger.js';

/** Tells another replica's choice of layout from one that an operator has since changed. */
@Injectable()
export class LayoutConflicts {
  /** Whether each namespace had this replica's layout when it last looked. */
  private readonly agreed = new Map<string, boolean>();

  constructor(
    private readonly settings: Settings,
    @Inject(LOGGER) private readonly log: Logger,
  ) {}

  check(view: Namespace): void {
    const { layout: wanted } = this.settings;
    if (!wanted) return;
    const { namespace } = view.names;
    const found = layoutOf(view);
    const { createdAt: chosenAt = 0 } = view.marker ?? view.registry;
    const isChosenSinceStart = this.agreed.get(namespace) ?? chosenAt > performance.timeOrigin;
    this.agreed.set(namespace, found === wanted);
    if (found === wanted || !isChosenSinceStart) return;
    this.log.warn(
      { namespace, wanted, found },
      'another replica has given this namespace the other layout, which changes each time that core moves: give all replicas the same EVENT_LAYOUT and RPC_URL',
    );
  }
}
