% A plug-in: keep the sensors with the largest Capon weights. Indices count from 1.
%
%   sparsebeam run 'methods=[exact,nfsdr,examples/my_algo.m]' out=runs/mine
function selection = my_algo(problem, parameters)
  covariance = problem.rxx;
  if isfield(parameters, 'loading')
    covariance = covariance + parameters.loading * eye(size(covariance));
  end
  strength = sum(abs(covariance \ problem.steering), 2);
  strength(problem.fixed) = Inf;
  % Mirror-image sensors tie, and rounding error should not choose between them.
  [~, order] = sort(single(strength), 'descend');
  selection = order(1:problem.n_select);
end
