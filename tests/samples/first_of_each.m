function [selection, weights, metrics] = first_of_each(problem)
  rules = problem.constraints;
  selection = cellfun(@(group) setdiff(group, rules.forbidden)(1), rules.groups);
  weights = [];
  metrics.spacing = rules.min_spacing + rules.hole_free + numel(rules.fixed);
end
