//! Rules for agents that have no program: solve the game, and write the winning strategy as a short list of
//! `condition -> action`. It works on any game whose states some atoms tell apart.

use crate::run::Run;
use crate::subject::Subject;
use crate::{Answer, Format, Spec, Verdict};
use monatl_models::document::to_json;
use monatl_models::formula::{Atom, Formula, Op, Requirement};
use monatl_models::game::{Features, Game, StateSet};
use monatl_models::normal::Path;
use monatl_models::{ActionId, AgentId, Error, GlobalState, JointAction, Result};
use monatl_theory::explicit::{Arena, Checker, Objective};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

/// What one coalition must enforce together.
struct Goals {
    /// With no goal of the form `G f`, a play may come to a dead end once it has reached its goal.
    safe: Option<StateSet>,
    reach: Option<Objective>,
}

pub fn find(run: &Run, spec: &Spec, atoms: &[Atom]) -> Result<Answer> {
    if run.options.minimal || run.options.non_vacuous || run.options.models.is_some() {
        return Err(Error::new(
            "minimal, non-vacuous and several models are not offered for rules",
        ));
    }
    let subject = Subject::new(run, spec, true)?;
    let game = &subject.game;
    let mut goals: BTreeMap<Vec<AgentId>, Goals> = BTreeMap::new();
    for requirement in &subject.require {
        if !subject.examine(run, requirement, |checker| {
            add_goal(checker, requirement, &mut goals)
        })? {
            return Ok(Answer {
                warnings: subject.warnings,
                ..Answer::new(Verdict::Unsat)
            });
        }
    }
    let feature = |atom: &Atom| {
        Ok((
            Formula::new(Op::Atom(atom.clone()), Vec::new()),
            game.states.atom(atom)?,
        ))
    };
    let features = Features::new(
        game.size(),
        atoms.iter().map(feature).collect::<Result<Vec<_>>>()?,
    );
    let mut document = spec.document();
    let mut write = |agent: AgentId, rules: Vec<String>| {
        document["agents"][&game.players[agent].name]["rules"] = rules.into()
    };
    for idle in
        AgentId::range(game.players.len()).filter(|&agent| game.players[agent].program.is_none())
    {
        write(
            idle,
            decision_list(game, &features, idle, &mut vec![Vec::new(); game.size()]),
        );
    }
    for (members, goals) in &goals {
        let Some(mut moves) = winning_moves(&Arena::new(game, members, &run.stop), goals)? else {
            return Ok(Answer {
                warnings: subject.warnings,
                ..Answer::new(Verdict::Unsat)
            });
        };
        for &member in members
            .iter()
            .filter(|&&member| game.players[member].program.is_none())
        {
            write(member, decision_list(game, &features, member, &mut moves));
        }
    }
    let model = Spec::parse(&to_json(&document), Format::Json).map_err(Error::internal)?;
    // These point into the user's file, and those of the model would not.
    let warnings = subject.warnings.clone();
    drop(subject);
    let programmed = Subject::new(run, &model, true)?;
    for requirement in &programmed.require {
        if !programmed.examine(run, requirement, |checker| {
            checker.holds(&requirement.formula)
        })? {
            return Err(Error::internal(
                "the checker rejects the rules that were found",
            ));
        }
    }
    Ok(Answer {
        model: Some(model),
        warnings,
        ..Answer::new(Verdict::Sat).reaching(programmed.game.size().to_string())
    })
}

/// Files a requirement under its coalition. One that no new rule can affect is decided at once.
fn add_goal(
    checker: &Checker,
    requirement: &Requirement,
    goals: &mut BTreeMap<Vec<AgentId>, Goals>,
) -> Result<bool> {
    let (game, formula) = (checker.game, &requirement.formula);
    let is_open = |agent: &AgentId| game.players[*agent].program.is_none();
    let needs_rules = |part: &&Formula| {
        part.op().is_quantifier()
            && part
                .op()
                .agents()
                .iter()
                .flat_map(|name| game.player_named(name))
                .any(|id| is_open(&id))
    };
    let refuse = |what: &str| {
        Err(Error::at(formula.span(), format!("rules are not synthesised for {what}"))
            .with_help("give each coalition any number of goals <<C>> G f, and at most one <<C>> F f or <<C>> (f U g)"))
    };
    if !formula.subformulas().any(|part| needs_rules(&part)) {
        return checker.holds(formula);
    } else if matches!(formula.op(), Op::Strategies(_)) {
        return refuse("Strategy Logic");
    } else if formula.op().is_quantifier() && formula.arg(0).simple_path().is_none() {
        return refuse("ATL*, whose strategies may need memory");
    } else if formula.subformulas().skip(1).any(|part| needs_rules(&part))
        || !matches!(formula.op(), Op::Quantifier { dual: false, .. })
    {
        return refuse("a nested or negated ability");
    }
    let (members, objective) = (checker.members(formula)?, checker.objective(formula)?);
    if goals.keys().any(|other| {
        *other != members
            && other
                .iter()
                .any(|agent| is_open(agent) && members.contains(agent))
    }) {
        return refuse("an agent that has goals in two coalitions");
    }
    let is_blind = |&agent: &AgentId| {
        checker.is_uniform(agent)
            && game
                .states
                .views(agent)
                .into_iter()
                .collect::<FxHashSet<_>>()
                .len()
                < game.size()
    };
    if members.iter().any(is_blind) {
        let message = "rules are not synthesised under imperfect information if another agent has internal states";
        return Err(Error::at(formula.span(), message).with_help("use perfect information"));
    }
    let own = goals.entry(members).or_insert_with(|| Goals {
        safe: None,
        reach: None,
    });
    match objective.path {
        Path::Release if objective.left.is_empty() => {
            let earlier = own.safe.take().unwrap_or_else(|| checker.all());
            own.safe = Some(objective.right.and(&earlier));
        }
        Path::Until if own.reach.is_none() => own.reach = Some(objective),
        _ => return refuse("this kind of goal, or for a second one to reach"),
    }
    Ok(true)
}

/// By state, joint actions whose coalition part wins; none where it does not matter. `None` if an initial
/// state is lost.
fn winning_moves(arena: &Arena, goals: &Goals) -> Result<Option<Vec<Vec<JointAction>>>> {
    let game = arena.game;
    let good_moves = |state, good: &dyn Fn(_) -> bool| -> Vec<JointAction> {
        let moves = arena.moves(state).into_iter();
        moves
            .filter(|edges| edges.iter().all(|edge| edge.target().is_none_or(good)))
            .map(|edges| edges[0].joint)
            .collect()
    };
    let mut region = StateSet::all(game.size());
    let mut moves: Vec<Vec<JointAction>> = vec![Vec::new(); game.size()];
    if let Some(safe) = &goals.safe {
        let safety = Objective {
            path: Path::Release,
            left: StateSet::none(game.size()),
            right: safe.clone(),
        };
        region = arena.solve(&safety, &|_, _| true)?.region;
        for state in region.iter() {
            moves[state] = good_moves(state, &|next| region.contains(next));
        }
    }
    if let Some(reach) = &goals.reach {
        let is_safe = |state: GlobalState, joint| {
            let is_same = |&safe: &JointAction| arena.move_of(safe) == arena.move_of(joint);
            goals.safe.is_none() || moves[state].iter().any(is_same)
        };
        let solution = arena.solve(reach, &is_safe)?;
        for state in solution
            .region
            .iter()
            .filter(|&state| reach.decided(state).is_none())
        {
            moves[state] = good_moves(state, &|next| {
                region.contains(next) && solution.helps(reach, state, next)
            });
        }
        region = region.and(&solution.region);
    }
    Ok(game
        .initial
        .iter()
        .all(|&state| region.contains(state))
        .then_some(moves))
}

/// Rules that play a winning move wherever there is one. The moves are narrowed to what they play.
fn decision_list(
    game: &Game,
    features: &Features,
    agent: AgentId,
    moves: &mut [Vec<JointAction>],
) -> Vec<String> {
    let actions = &game.players[agent].actions;
    let suits = |action| {
        StateSet::of(game.size(), |state| {
            moves[state]
                .iter()
                .any(|&joint| game.joint(joint)[agent] == action)
        })
    };
    let suits: Vec<StateSet> = ActionId::range(actions.len()).map(suits).collect();
    let (mut rest, mut rules) = (
        StateSet::of(game.size(), |state| !moves[state].is_empty()),
        Vec::new(),
    );
    loop {
        let usable = ActionId::range(actions.len())
            .filter(|&action| rest.is_empty() || rest.meets(&suits[action]));
        let cubes = usable.map(|action| {
            (
                action,
                features.cube(
                    &rest.clone().and(&suits[action]),
                    &rest.clone().minus(&suits[action]),
                ),
            )
        });
        let (action, cube) = cubes
            .rev()
            .max_by_key(|(_, cube)| rest.clone().and(&cube.states).count())
            .expect("some action suits");
        let then = Formula::prop(actions.get(action.index()).into());
        rules
            .push(Formula::new(Op::Implies, vec![features.formula(&cube, true), then]).to_string());
        rest.clone()
            .and(&cube.states)
            .iter()
            .for_each(|state| moves[state].retain(|&joint| game.joint(joint)[agent] == action));
        rest = rest.minus(&cube.states);
        if cube.states.count() == game.size() {
            return rules;
        }
    }
}
